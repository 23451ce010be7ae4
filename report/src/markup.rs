//! Escaping for HTML, XML and SVG.

use std::borrow::Cow;

use crate::terminal::printable;

/// `text` on one line, for HTML or XML, in an element or in an attribute.
pub(crate) fn markup(text: &str) -> Cow<'_, str> {
    // XML forbids U+FFFE and U+FFFF, even as character references.
    let is_special = |c| matches!(c, '&' | '<' | '>' | '"' | '\'' | '\u{fffe}' | '\u{ffff}');
    let spelled = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\'' => "&#39;".into(),
        c if is_special(c) => c.escape_default().to_string(),
        c => c.to_string(),
    };
    match printable(text) {
        text if text.contains(is_special) => text.chars().map(spelled).collect(),
        text => text,
    }
}

/// Like [`markup`], for lines that may have colour codes.
pub(crate) fn markup_lines(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string().lines().map(|line| markup(line) + "\n").collect()
}
