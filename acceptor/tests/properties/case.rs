//! An assertion and a run, and what the definitions require of the monitor's judgement.

use std::collections::BTreeSet;

use fastrand::Rng;
use fedmon_acceptor::{Judgement, Moment, Monitor, Options, Spec, Value, Verdict};

use crate::naive::{After, FALSE, Run, TRUE};
use crate::random::{self, Mix};
use crate::tree::{Bounds, DOMAIN, KIND, Range, Row, Style, Term, Tl, binary, unary};
use crate::{monitor, options};

/// Steps, each with a binding.
type Instances = BTreeSet<(u64, Vec<i64>)>;

/// `forall x0, …: [always] body`.
#[derive(Clone)]
pub(crate) struct Case {
    pub ranges: Vec<Range>,
    pub always: bool,
    pub body: Tl,
    pub style: Style,
    pub rows: Vec<Row>,
    /// One way in which the run could go on. Its times count from the last of `rows`.
    pub more: Vec<Row>,
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}", self.text())?;
        self.rows.iter().enumerate().try_for_each(|(number, row)| writeln!(f, "{number}: {row:?}"))?;
        self.more.iter().try_for_each(|row| writeln!(f, "then: {row:?}"))
    }
}

macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

impl Case {
    pub(crate) fn new(rng: &mut Rng, mut mix: Mix) -> Self {
        let ranges: Vec<_> = (0..if mix.data { rng.usize(..3) } else { 0 }).map(|_| mix.range(rng)).collect();
        mix = ranges.iter().fold(mix, |mix, &range| mix.with(range));
        let depth = rng.usize(1..4);
        let mut body = random::formula(rng, mix, depth);
        let unguarded = (0..mix.vars).filter(|&level| ranges[level] == Range::All);
        let guards = unguarded.flat_map(|level| (rng.u8(..4) > 0).then(|| random::guard(rng, mix, level, mix.vars)));
        if let Some(premise) = guards.reduce(|a, b| binary("and", a, b)) {
            body = binary("->", premise, body);
        }
        let (always, style) = (rng.u8(..3) > 0, Style { named: rng.bool(), strings: !mix.numbers });
        Self { ranges, always, body, style, rows: random::rows(rng, mix, 14), more: random::rows(rng, mix, 10) }
    }

    fn text(&self) -> String {
        let quantifier = |(level, &range)| format!("forall x{level}{}: ", self.style.range(range));
        let (front, body): (String, _) =
            (self.ranges.iter().enumerate().map(quantifier).collect(), self.style.formula(&self.body));
        // `and true` keeps the body's own outermost operator from being read as the assertion's.
        if self.always { format!("{front}always {body}") } else { format!("{front}{body} and true") }
    }

    /// `None` if the language refuses it, most often since some variable gets no values.
    pub(crate) fn spec(&self) -> Option<Spec> {
        Spec::parse(&format!("{KIND} assert it: {}", self.text())).ok()
    }

    pub(crate) fn monitor(&self, options: &Options, before: impl FnMut(&mut Monitor, usize)) -> Monitor {
        monitor(&self.spec().unwrap(), &self.rows, self.style, options, before)
    }

    /// The judgement of a run that may go on.
    pub(crate) fn judge(&self, options: &Options) -> Judgement {
        self.monitor(options, |_, _| {}).outcome_so_far().assertions.remove(0)
    }

    /// What must be true at each step, or at the first.
    fn obligation(&self) -> (Tl, bool) {
        let levels = || (0..self.ranges.len()).filter(|&level| self.ranges[level] == Range::Kind);
        let created = levels().map(Tl::Created).reduce(|a, b| binary("or", a, b)).filter(|_| !self.always);
        let mut premise = created.clone().unwrap_or(Tl::Const(true));
        for (level, &range) in self.ranges.iter().enumerate() {
            premise = binary("and", premise, Tl::In(Term::Var(level), range));
        }
        (binary("or", unary("not", premise), self.body.clone()), self.always || created.is_some())
    }

    /// The steps and bindings at which the body has the truth `wanted`.
    pub(crate) fn instances(&self, rows: &[Row], after: After, wanted: u8) -> Instances {
        let mut envs = vec![Vec::new()];
        for &range in &self.ranges {
            let values = if range == Range::All { &DOMAIN[..] } else { &DOMAIN[..3] };
            envs = envs.iter().flat_map(|env| values.iter().map(|&value| [&env[..], &[value]].concat())).collect();
        }
        let (obligation, at_each_step) = self.obligation();
        let mut found = BTreeSet::new();
        for env in envs {
            let truths = Run { rows, after }.truths(&obligation, &env).into_iter().take(if at_each_step {
                rows.len()
            } else {
                1
            });
            found.extend((0..).zip(truths).filter(|&(_, truth)| truth == wanted).map(|(step, _)| (step, env.clone())));
        }
        found
    }

    /// `None` if the binding stands for many.
    fn instance(&self, trigger: Moment, binding: &[(String, Value)]) -> Option<(u64, Vec<i64>)> {
        let value = |level| {
            let (_, value) = binding.iter().find(|(name, _)| *name == format!("x{level}"))?;
            value.to_string().trim_matches(['"', 's']).parse().ok()
        };
        Some((trigger.step, (0..self.ranges.len()).map(value).collect::<Option<_>>()?))
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        let judgement = self.judge(&options());
        let false_at_end = self.instances(&self.rows, After::Nothing, FALSE);
        let certainly_false = self.instances(&self.rows, After::Unknown, FALSE);
        let end = self.rows.last().unwrap().time;
        let more = self.more.iter().map(|row| Row { time: row.time + end, ..row.clone() });
        let longer: Vec<_> = self.rows.iter().cloned().chain(more).collect();
        // Only through `next` can the end of a run be kinder or harsher than every endless one.
        let ends_matter = self.body.to_string().contains("next");

        match judgement.verdict {
            Verdict::Holds => ensure!(false_at_end.is_empty(), "holds, but {false_at_end:?} are false"),
            Verdict::Pending => ensure!(!false_at_end.is_empty() && certainly_false.is_empty(), "pending"),
            Verdict::Satisfied => ensure!(self.instances(&longer, After::Unknown, FALSE).is_empty(), "satisfied"),
            Verdict::Violated => {
                ensure!(ends_matter || !false_at_end.is_empty(), "violated");
                ensure!(ends_matter || !self.instances(&longer, After::Nothing, FALSE).is_empty(), "violated too soon");
                let before = &self.rows[..judgement.decided_at.unwrap().step as usize];
                ensure!(
                    before.is_empty() || self.instances(before, After::Unknown, FALSE).is_empty(),
                    "violated too late"
                );
            }
            verdict => return Err(verdict.to_string()),
        }

        let violated: Option<Instances> =
            judgement.violations.iter().map(|v| self.instance(v.trigger, &v.binding)).collect();
        let pending: Option<Instances> =
            judgement.pending.iter().map(|p| self.instance(p.trigger, &p.binding)).collect();
        let (Some(violated), Some(pending)) = (violated, pending) else { return Ok(()) };
        ensure!(certainly_false.is_subset(&violated), "{violated:?} lack some of {certainly_false:?}");
        ensure!(pending.is_subset(&false_at_end), "{pending:?} are not all false");
        ensure!(
            judgement.violation_count == violated.len() as u64,
            "{} is not the count of {violated:?}",
            judgement.violation_count
        );
        let is_all_listed = false_at_end.is_subset(&(&violated | &pending));
        ensure!(judgement.verdict == Verdict::Satisfied || is_all_listed, "{violated:?} and {pending:?} are too few");
        // A single one may be the conflict of several steps.
        if violated.len() > 1 {
            ensure!(violated.is_disjoint(&self.instances(&longer, After::Unknown, TRUE)), "{violated:?} are too many");
            ensure!(ends_matter || violated.is_subset(&false_at_end), "{violated:?} are too many");
        }
        Ok(())
    }

    /// With `at end` before its body, a complete run leaves nothing pending.
    pub(crate) fn check_at_end(&self) -> Result<(), String> {
        let case = Self { body: Tl::Unary("at end", Bounds::default(), self.body.clone().into()), ..self.clone() };
        let Some(spec) = case.spec() else { return Ok(()) };
        let judgement = monitor(&spec, &case.rows, case.style, &options(), |_, _| {}).outcome().assertions.remove(0);
        let wrong = case.instances(&case.rows, After::Nothing, FALSE);
        let passed =
            if case.always || case.ranges.contains(&Range::Kind) { Verdict::Holds } else { Verdict::Satisfied };
        let is_right = if wrong.is_empty() {
            [passed, Verdict::Satisfied].contains(&judgement.verdict)
        } else {
            judgement.verdict == Verdict::Violated
        };
        ensure!(is_right, "{} where {wrong:?} are false", judgement.verdict);
        let listed: Option<Instances> =
            judgement.violations.iter().map(|v| case.instance(v.trigger, &v.binding)).collect();
        ensure!(listed.as_ref().is_none_or(|listed| *listed == wrong), "{listed:?} are not {wrong:?}");
        Ok(())
    }
}
