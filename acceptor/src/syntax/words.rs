//! Every spelling of every operator. The first of each is the one that is printed.

use unicode_normalization::UnicodeNormalization;

use super::ast::{Binary, Comparison, Junction, Quantifier, Reduction, Unary};
use crate::run::Arithmetic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Assert,
    Def,
    Import,
    Bool(bool),
    Time,
    Infinity,
    Wildcard,
    Quantifier(Quantifier),
    Junction(Junction),
    Unary(Unary),
    /// Unary operators in one word, such as `GF`. It has no entry in [`SPELLINGS`].
    OperatorRow,
    Binary(Binary),
    Compare(Comparison),
    Arithmetic(Arithmetic),
    Open,
    Close,
    OpenBounds,
    CloseBounds,
    OpenSet,
    CloseSet,
    Dots,
    Comma,
    Colon,
}

pub(crate) const SPELLINGS: &[(Keyword, &[&str])] = &[
    (Keyword::Assert, &["assert"]),
    (Keyword::Def, &["def"]),
    (Keyword::Import, &["import"]),
    (Keyword::Bool(true), &["true"]),
    (Keyword::Bool(false), &["false"]),
    (Keyword::Time, &["time"]),
    (Keyword::Infinity, &["inf", "∞"]),
    (Keyword::Wildcard, &["_"]),
    (Keyword::Quantifier(Quantifier::Forall), &["forall", "∀"]),
    (Keyword::Quantifier(Quantifier::Exists), &["exists", "∃"]),
    (Keyword::Binary(Binary::Iff), &["<->", "<=>", "↔", "iff"]),
    (Keyword::Binary(Binary::Xor), &["xor"]),
    (Keyword::Binary(Binary::Implies), &["->", "=>", "→", "implies"]),
    (Keyword::Binary(Binary::LeadsTo), &["leadsto"]),
    (Keyword::Junction(Junction::Or), &["or", "||", "|", "∨"]),
    (Keyword::Junction(Junction::And), &["and", "&&", "&", "∧"]),
    (Keyword::Binary(Binary::Until), &["until", "U"]),
    (Keyword::Binary(Binary::Unless), &["unless", "W"]),
    (Keyword::Binary(Binary::Release), &["release", "R"]),
    (Keyword::Binary(Binary::StrongRelease), &["M"]),
    (Keyword::Binary(Binary::Since), &["since", "S"]),
    (Keyword::Binary(Binary::BackTo), &["backto", "B"]),
    (Keyword::Unary(Unary::Not), &["not", "!", "¬"]),
    (Keyword::Unary(Unary::Always), &["always", "G", "[]", "□"]),
    (Keyword::Unary(Unary::Never), &["never"]),
    (Keyword::Unary(Unary::Eventually), &["eventually", "F", "<>", "◇", "◊"]),
    (Keyword::Unary(Unary::Next), &["next", "X", "○", "◯"]),
    (Keyword::Unary(Unary::Historically), &["historically", "H"]),
    (Keyword::Unary(Unary::Once), &["once", "O"]),
    (Keyword::Unary(Unary::Previously), &["previously", "Y"]),
    (Keyword::Compare(Comparison::Eq), &["==", "="]),
    (Keyword::Compare(Comparison::Ne), &["!=", "≠"]),
    (Keyword::Compare(Comparison::Lt), &["<"]),
    (Keyword::Compare(Comparison::Le), &["<=", "≤"]),
    (Keyword::Compare(Comparison::Gt), &[">"]),
    (Keyword::Compare(Comparison::Ge), &[">=", "≥"]),
    (Keyword::Arithmetic(Arithmetic::Add), &["+"]),
    (Keyword::Arithmetic(Arithmetic::Sub), &["-", "−"]),
    (Keyword::Arithmetic(Arithmetic::Mul), &["*"]),
    (Keyword::Arithmetic(Arithmetic::Div), &["/"]),
    (Keyword::Arithmetic(Arithmetic::Rem), &["%"]),
    (Keyword::Open, &["("]),
    (Keyword::Close, &[")"]),
    (Keyword::OpenBounds, &["["]),
    (Keyword::CloseBounds, &["]"]),
    (Keyword::OpenSet, &["{"]),
    (Keyword::CloseSet, &["}"]),
    (Keyword::Dots, &[".."]),
    (Keyword::Comma, &[","]),
    (Keyword::Colon, &[":"]),
];

/// The functions of terms. They are reserved only before a parenthesis.
pub(crate) const FUNCTIONS: [&str; 4] = ["prev", "abs", "min", "max"];

impl Keyword {
    pub(crate) fn of(text: &str) -> Option<Self> {
        let entry = SPELLINGS.iter().find(|(_, all)| all.contains(&text));
        entry.map(|&(keyword, _)| keyword)
    }

    pub(crate) fn spelling(self) -> &'static str {
        match self {
            // These are two words, of which neither is reserved for them.
            Self::Unary(Unary::WeakNext) => "weak next",
            Self::Unary(Unary::AtEnd) => "at end",
            _ => SPELLINGS.iter().find(|&&(keyword, _)| keyword == self).map_or("", |(_, all)| all[0]),
        }
    }
}

impl Reduction {
    pub(crate) fn of(word: &str) -> Option<Self> {
        let all = [Self::Count, Self::Sum, Self::Mean, Self::Min, Self::Max, Self::Duration, Self::Integral];
        all.into_iter().find(|reduction| reduction.spelling() == word)
    }

    pub(crate) fn spelling(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Mean => "mean",
            Self::Min => "min",
            Self::Max => "max",
            Self::Duration => "duration",
            Self::Integral => "integral",
        }
    }
}

/// The spellings that are long enough to be misspelt.
pub(crate) fn operator_words<'a>() -> impl Iterator<Item = &'a str> {
    SPELLINGS.iter().flat_map(|(_, all)| all.iter().copied()).filter(|word| word.len() > 1)
}

/// Whether `word` is operators in a row, such as `GF`.
pub(crate) fn is_operator_row(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| matches!(c, 'G' | 'F' | 'X'))
}

pub(crate) fn is_reserved(word: &str) -> bool {
    Keyword::of(word).is_some() || is_operator_row(word)
}

/// Whether `word` is a symbol when it stands right of `==`.
pub(crate) fn is_symbol(word: &str) -> bool {
    word.starts_with(starts_word) && word.chars().all(|c| continues_word(c) && !c.is_lowercase()) && word != "_"
}

pub(crate) fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(crate) fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The same for texts that differ only in case, or in how their accents are encoded.
pub(crate) fn folded(text: &str) -> String {
    text.to_lowercase().nfc().collect()
}

/// The candidate that `word` is most likely a misspelling of, and how many edits away it is.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<(&'a str, usize)> {
    let word = folded(word);
    let tail = |name: &str| name.rsplit('.').next().unwrap_or_default().to_owned();
    let distance = |candidate: &str| {
        let candidate = folded(candidate);
        let edits = strsim::osa_distance(&word, &candidate);
        // A missing or extra federate prefix counts as one edit.
        if tail(&candidate) == word || tail(&word) == candidate { edits.min(1) } else { edits }
    };
    let scored = candidates.into_iter().map(|c| (distance(c), c));
    scored.min().map(|(edits, candidate)| (candidate, edits))
}

/// The name of a run or a model that `word` may have been meant as: one that is a few edits away, or else the shortest
/// that has all its words or is the start of it.
pub(crate) fn likely_meant<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let candidates: Vec<_> = candidates.into_iter().collect();
    let words = |text: &str| -> Vec<String> {
        folded(text).split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(Into::into).collect()
    };
    let (own, length) = (words(word), word.rsplit('.').next().unwrap_or_default().chars().count());
    let is_near = |edits: usize| edits <= length.div_ceil(3).min(3) && edits < word.chars().count();
    let (closest, edits) = nearest(word, candidates.iter().copied())?;
    let starts = |a: &String, b: &String| a == b || (a.len() >= 3 && b.starts_with(a.as_str()));
    let is_within =
        |all: &[String], other: &[String]| !all.is_empty() && all.iter().all(|a| other.iter().any(|b| starts(a, b)));
    let shares_words = |candidate: &&str| {
        let other = words(candidate);
        is_within(&own, &other) || (candidate.len() >= 3 && is_within(&other, &own))
    };
    match candidates.into_iter().filter(shares_words).min_by_key(|name| (name.len().abs_diff(word.len()), *name)) {
        Some(name) if edits > 1 || !is_near(edits) => Some(name),
        _ => is_near(edits).then_some(closest),
    }
}

/// Like [`nearest`], but only if the two are close enough to be a typo.
pub fn near_miss<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (candidate, edits) = nearest(word, candidates)?;
    (edits <= (word.chars().count() / 4).min(2)).then_some(candidate)
}
