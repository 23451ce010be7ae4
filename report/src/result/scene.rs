//! The chart and the sequence diagram of a stretch of a run.

use fedmon_acceptor as acceptor;
use fedmon_acceptor::internal::MESSAGE;
use fedmon_acceptor::{Event, Field, Moment, Name, Names, Step, Time, Value};

use super::format::{Deadline, Message, Scene, Taken, Track};
use crate::chart::{ChartBuilder, data_text};

const MAX_MESSAGES: usize = 80;
const MAX_LIFELINES: usize = 12;

/// Who receives which events.
#[derive(Clone, Debug, Default)]
pub struct Links {
    /// Each the name of an event, or its start and `*`, with a receiver.
    routes: Vec<(String, String)>,
    /// The events that cross between federates, if all are known.
    crossing: Option<Vec<String>>,
}

impl Links {
    #[cfg(feature = "devs")]
    pub fn of_model(model: &fedmon_devs::Model) -> Self {
        let links = model.links();
        let routes = links.iter().flat_map(|(event, receivers)| receivers.iter().map(|to| (event.clone(), to.clone())));
        Self { routes: routes.collect(), crossing: Some(links.into_iter().map(|(event, _)| event).collect()) }
    }

    /// `events` is a name, or the start of names and `*`.
    pub fn subscribe(&mut self, events: &str, receiver: &str) {
        self.routes.push((events.into(), receiver.into()));
    }

    fn receivers(&self, event: &str) -> impl Iterator<Item = &str> {
        let matches =
            move |pattern: &str| pattern.strip_suffix('*').map_or(pattern == event, |start| event.starts_with(start));
        self.routes.iter().filter(move |(pattern, _)| matches(pattern)).map(|(_, receiver)| receiver.as_str())
    }
}

pub(super) fn of_run(
    recorded: &acceptor::Scene,
    trigger: Moment,
    detected: Option<Moment>,
    deadline: Option<Time>,
    names: &Names,
    links: &Links,
) -> Scene {
    let mut builder = ChartBuilder::of_names(names, &recorded.names);
    recorded.shots.iter().for_each(|shot| builder.add(shot.moment.step, &shot.step));
    // A subformula that is just a name has a series already.
    let compound = recorded
        .subformulas
        .iter()
        .enumerate()
        .filter(|(_, text)| recorded.names.iter().all(|&name| names.text(name) != **text));
    for (row, formula) in compound {
        builder.add_truths(formula, recorded.shots.iter().map(|shot| (shot.moment, shot.truths[row])));
    }
    let deadline = deadline.map(|time| Deadline { x: builder.x(time), time: time.to_string() });
    let position = |moment: Moment| recorded.shots.iter().position(|shot| shot.moment.step == moment.step);
    let skips = recorded.shots.windows(2).any(|pair| pair[1].moment.step > pair[0].moment.step + 1);
    let mut scene = Scene {
        chart: builder.finish(),
        trigger: position(trigger),
        detected: detected.and_then(position),
        deadline,
        path: recorded
            .shots
            .iter()
            .enumerate()
            .filter_map(|(stamp, shot)| Some(Taken { stamp, taken: shot.taken.clone()? }))
            .collect(),
        note: match position(trigger) {
            None => Some(format!("The trigger, at step {}, lies too far back to be shown.", trigger.step)),
            Some(_) => skips.then(|| "Some steps after the trigger are left out.".into()),
        },
        tracks: recorded.tracks.iter().map(track).filter(|track| !track.points.is_empty()).collect(),
        ..Scene::default()
    };
    let around = scene.detected.or(scene.trigger).unwrap_or(recorded.shots.len());
    scene.add_messages(recorded.shots.iter().map(|shot| &shot.step), around, &recorded.names, names, links);
    scene
}

fn track(track: &acceptor::Track) -> Track {
    let mut points = Vec::new();
    for point in &track.points {
        // JSON has no other numbers.
        if point.x.is_finite() && point.y.is_finite() {
            points.push((point.moment.step, point.moment.stamp.to_string(), point.x, point.y));
        }
    }
    Track {
        kind: track.kind.clone(),
        key: (&track.key).into(),
        bound: track.is_bound,
        geographic: track.is_geographic,
        points,
    }
}

fn label(message: &str, data: &[Field], names: &Names) -> String {
    if data.is_empty() { message.into() } else { format!("{message}({})", data_text(data, names)) }
}

impl Scene {
    /// Unless the source says who sent what, an event's sender is its name up to the first dot. The events nearest to the step at `around` are kept.
    pub(super) fn add_messages<'a>(
        &mut self,
        steps: impl Iterator<Item = &'a Step>,
        around: usize,
        used: &[Name],
        names: &Names,
        links: &Links,
    ) {
        let mut events: Vec<_> =
            steps.enumerate().flat_map(|(stamp, step)| step.events().map(move |event| (stamp, event))).collect();
        let message = names.intern(MESSAGE);
        let has_messages = events.iter().any(|(_, event)| event.name == message);
        events.retain(|(_, event)| {
            if has_messages {
                return event.name == message;
            }
            let name = names.text(event.name);
            let crosses = match &links.crossing {
                Some(crossing) => crossing.iter().any(|crossing_event| *crossing_event == name),
                None => {
                    links.routes.is_empty() || links.receivers(&name).next().is_some() || used.contains(&event.name)
                }
            };
            crosses && name.contains('.')
        });
        let end = events.partition_point(|&(stamp, _)| stamp <= around + 2).max(MAX_MESSAGES).min(events.len());
        for (stamp, event) in &events[end.saturating_sub(MAX_MESSAGES)..end] {
            if has_messages {
                self.add_published(*stamp, event, names);
                continue;
            }
            let name = names.text(event.name);
            let Some((sender, port)) = name.split_once('.') else { continue };
            let Some(from) = self.lifeline(sender) else { continue };
            let mut to: Vec<_> = links.receivers(&name).filter_map(|receiver| self.lifeline(receiver)).collect();
            to.sort_unstable();
            to.dedup();
            self.messages.push(Message { stamp: *stamp, from, to, label: label(port, event.data, names) });
        }
    }

    /// Who subscribes to such a message is not known, so it goes to one lifeline for all.
    fn add_published(&mut self, stamp: usize, event: &Event, names: &Names) {
        if let [sender, what, data @ ..] = event.data
            && let (Some(Value::Text(sender)), Some(Value::Text(what))) = (&sender.value, &what.value)
            && let (Some(all), Some(from)) = (self.lifeline("subscribers"), self.lifeline(sender))
        {
            self.messages.push(Message { stamp, from, to: vec![all], label: label(what, data, names) });
        }
    }

    fn lifeline(&mut self, name: &str) -> Option<usize> {
        self.lifelines.iter().position(|known| known == name).or_else(|| {
            (self.lifelines.len() < MAX_LIFELINES).then(|| self.lifelines.push(name.into()))?;
            Some(self.lifelines.len() - 1)
        })
    }
}
