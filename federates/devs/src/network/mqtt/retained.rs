//! Which messages are signals. A retained value may set state, and never fires an event.

use std::collections::HashMap;

use super::client::{Message, Origin};

#[derive(Default)]
struct Topic {
    /// The payload that the model was last given.
    given: Option<Vec<u8>>,
    /// What the broker retains, as far as is known.
    retained: Option<Vec<u8>>,
}

pub(super) struct RetainedFilter<'a> {
    /// The topics whose stored values the model wants.
    state_topics: &'a [String],
    topics: HashMap<String, Topic>,
}

impl<'a> RetainedFilter<'a> {
    pub(super) fn new(state_topics: &'a [String]) -> Self {
        Self { state_topics, topics: HashMap::new() }
    }

    pub(super) fn is_signal(&mut self, Message { topic: name, payload, origin }: &Message) -> bool {
        let topic = self.topics.entry(name.clone()).or_default();
        let is_signal = match *origin {
            Origin::Stored => {
                // After a reconnection it is sent again. It is news only if it changed meanwhile.
                let is_known = [&topic.given, &topic.retained].iter().any(|known| known.as_ref() == Some(payload));
                topic.retained = Some(payload.clone());
                self.state_topics.contains(name) && !is_known && !payload.is_empty()
            }
            // An empty payload with the retain flag deletes. If the flag is not passed on, that is the likely meaning.
            Origin::Live { retain } if payload.is_empty() && retain.unwrap_or(topic.retained.is_some()) => {
                topic.retained = None;
                false
            }
            Origin::Live { retain } => {
                if retain == Some(true) {
                    topic.retained = Some(payload.clone());
                }
                true
            }
        };
        if is_signal {
            topic.given = Some(payload.clone());
        }
        is_signal
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_the_retain_flag_an_empty_message_deletes_only_what_is_known_to_be_retained() {
        let (states, live) = (["level".to_owned()], Origin::Live { retain: None });
        let mut filter = RetainedFilter::new(&states);
        for (topic, payload, origin, is_signal) in [
            ("start", "go", Origin::Stored, false),
            ("start", "", live, false),
            ("start", "", live, true),
            ("level", "3", Origin::Stored, true),
            ("level", "4", live, true),
            ("level", "3", Origin::Stored, false),
            ("level", "4", Origin::Stored, false),
            ("level", "5", Origin::Stored, true),
        ] {
            let message = Message { topic: topic.into(), payload: payload.into(), origin };
            assert_eq!(filter.is_signal(&message), is_signal, "{topic} {payload:?} {origin:?}");
        }
    }
}
