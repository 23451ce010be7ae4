//! The observer as a federate in a HELICS co-simulation.
//!
//! It joins with HELICS's own observer flag, so no federate's time depends on it.

mod library;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fedmon_acceptor::{Names, Outcome, Spec, Stamp, Step, Time, Value};
use tracing::info;

use self::library::{Federate, Input, Wait};
use crate::attached::{Audience, late_join};

/// HELICS's greatest time. It is granted when all others have left.
const END_OF_TIME: f64 = 9_223_372_036.854774;
/// How often publications are looked for, while some name has none.
const SEARCH_EVERY: Duration = Duration::from_millis(100);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The broker's address, such as `127.0.0.1:23404`.
    pub broker: String,
    pub name: String,
    /// More of HELICS's own options, such as `--coretype=tcp`.
    pub arguments: String,
    /// The file of the C library, if it is not the system's or that of the Python package.
    pub library: Option<PathBuf>,
    /// How long to wait for a federation that is still starting to declare the publications.
    pub patience: Duration,
}

impl Options {
    pub fn new(broker: &str) -> Self {
        let name = format!("fedmon-{}", std::process::id());
        Self { broker: broker.into(), name, arguments: String::new(), library: None, patience: Duration::from_secs(5) }
    }
}

struct Watch<'a> {
    federate: Federate,
    spec: &'a Spec,
    /// By the name that assertions use.
    inputs: BTreeMap<String, Input>,
    /// The names of the spec that no publication has been found for.
    unmatched: Vec<String>,
    published: Vec<String>,
    waiting: bool,
}

/// Joins a co-simulation and shows `audience` a step for each time at which values change. Gives the warnings and gaps.
pub fn observe(spec: &Spec, options: &Options, audience: &mut dyn Audience) -> Result<Outcome, String> {
    let broker =
        if options.broker.contains("://") { options.broker.clone() } else { format!("tcp://{}", options.broker) };
    let arguments = format!(
        "--observer --dynamic --broker_address={broker} --timeout={}ms {}",
        options.patience.as_millis().max(1),
        options.arguments
    );
    let federate = Federate::create(library::load(options.library.as_deref())?, &options.name, &arguments);
    let federate = federate.map_err(|cause| format!("cannot join the broker at {}: {cause}", options.broker))?;
    let mut unmatched: Vec<_> = spec
        .assertions()
        .iter()
        .flat_map(|assertion| assertion.names())
        .map(|name| spec.names().text(name).into())
        .collect();
    unmatched.sort();
    unmatched.dedup();

    let (mut watch, mut outcome) = (
        Watch { federate, spec, inputs: BTreeMap::new(), unmatched, published: Vec::new(), waiting: false },
        Outcome::default(),
    );
    outcome.gaps.extend(
        watch
            .run(options, audience, &mut outcome.warnings)
            .err()
            .map(|cause| format!("the link to HELICS failed: {cause}")),
    );
    for name in &watch.unmatched {
        let nearest = fedmon_acceptor::internal::nearest(name, watch.published.iter().map(String::as_str));
        outcome.warnings.push(format!(
            "no publication gives `{name}`{}",
            nearest.map_or(String::new(), |(key, _)| format!("; the nearest is `{key}`"))
        ));
    }
    drop(watch.federate.leave(watch.waiting));
    Ok(outcome)
}

impl Watch<'_> {
    fn run(
        &mut self,
        options: &Options,
        audience: &mut dyn Audience,
        warnings: &mut Vec<String>,
    ) -> Result<(), String> {
        let start = Instant::now();
        let is_late = self.federate.query("root", "isinit")?.contains("true");
        while self.search()? && !is_late && start.elapsed() < options.patience && audience.stays() {
            std::thread::sleep(SEARCH_EVERY);
        }
        info!("joined {} as {}, with {} publications", options.broker, options.name, self.inputs.len());

        let (mut wait, mut step, mut last, mut next_search) =
            (Wait::Executing, Step::default(), None::<Stamp>, Instant::now());
        while let Some(time) = self.wait(wait, audience)?.filter(|&time| time < END_OF_TIME - 1.0) {
            step.clear();
            for (name, &input) in &self.inputs {
                if let Some((kind, text)) = self.federate.update(input)? {
                    assign(&mut step, self.spec.names(), name, &kind, &text);
                }
            }
            if !step.assignments().is_empty() {
                let stamp = Stamp::new(Time::from_f64(time).unwrap_or_default(), 0);
                step.stamp = last.map_or(stamp, |last| stamp.max(last.next()));
                warnings.extend(late_join(self.spec, (is_late && last.is_none()).then_some(stamp)));
                last = Some(step.stamp);
                audience.step(&step);
            }
            if !self.unmatched.is_empty() && Instant::now() >= next_search {
                self.search()?;
                next_search = Instant::now() + 10 * SEARCH_EVERY;
            }
            wait = Wait::Time;
        }
        Ok(())
    }

    /// `None` if the audience has left.
    fn wait(&mut self, wait: Wait, audience: &mut dyn Audience) -> Result<Option<f64>, String> {
        self.federate.begin(wait)?;
        self.waiting = true;
        let mut pause = Duration::from_micros(10);
        while audience.stays() {
            if let Some(time) = self.federate.poll(wait)? {
                self.waiting = false;
                return Ok(Some(time));
            }
            std::thread::sleep(pause);
            pause = (2 * pause).min(Duration::from_millis(10));
        }
        Ok(None)
    }

    /// Subscribes to the publications that assertions read. True if some name still has none.
    fn search(&mut self) -> Result<bool, String> {
        let keys: Vec<String> = serde_json::from_str(&self.federate.query("root", "publications")?).unwrap_or_default();
        self.published = keys.iter().map(|key| key.replace('/', ".")).collect();
        for (key, name) in keys.iter().zip(&self.published) {
            let is_part = |used: &mut String| {
                used.strip_prefix(name.as_str()).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            };
            if self.unmatched.extract_if(.., is_part).count() > 0 {
                self.inputs.insert(name.clone(), self.federate.subscribe(key)?);
            }
        }
        Ok(!self.unmatched.is_empty())
    }
}

fn assign(step: &mut Step, names: &Names, name: &str, kind: &str, text: &str) {
    let json = (text.starts_with(['{', '[']) || kind == "json").then(|| serde_json::from_str(text).ok()).flatten();
    let value = match (kind, json) {
        (_, Some(json)) => {
            step.set(names.intern(name), None);
            return assign_parts(step, names, name, &json);
        }
        ("string" | "char", _) => Some(text.into()),
        ("bool" | "boolean", _) => Some(Value::Bool(!["0", "false", ""].contains(&text))),
        _ => Some(Value::parse_number(text).unwrap_or_else(|| text.into())).filter(|_| text != "NaN"),
    };
    step.set(names.intern(name), value);
}

fn assign_parts(step: &mut Step, names: &Names, name: &str, json: &serde_json::Value) {
    match json {
        serde_json::Value::Object(members) => {
            members.iter().for_each(|(key, part)| assign_parts(step, names, &format!("{name}.{key}"), part))
        }
        serde_json::Value::Array(elements) => {
            step.set(names.intern(&format!("{name}.length")), Some(Value::Int(elements.len() as i64)));
            elements
                .iter()
                .enumerate()
                .for_each(|(at, part)| assign_parts(step, names, &format!("{name}[{at}]"), part));
        }
        serde_json::Value::Null => step.set(names.intern(name), None),
        serde_json::Value::Bool(truth) => step.set(names.intern(name), Some((*truth).into())),
        serde_json::Value::Number(number) => step.set(names.intern(name), Value::parse_number(&number.to_string())),
        serde_json::Value::String(text) => step.set(names.intern(name), Some(text.as_str().into())),
    }
}
