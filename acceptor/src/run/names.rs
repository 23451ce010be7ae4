//! String interning: names as small integers, so that a step is not a map of strings.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use smol_str::SmolStr;

const MAX_NAMES: usize = 4_000_000;
const MAX_NAME_BYTES: usize = 4_096;

/// The name of a variable, an event or a field, as numbered by one [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(u32);

impl Name {
    /// Names are numbered from 0 with no gaps.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn as_set(self) -> EventSet {
        1 << (self.0 % EventSet::BITS)
    }
}

/// A Bloom filter of names with one hash function: many names share each bit.
pub(crate) type EventSet = u64;

/// The table of names. Clones share it, so sources on any thread agree with the monitor.
#[derive(Clone, Debug, Default)]
pub struct Names(Arc<Mutex<Table>>);

#[derive(Debug, Default)]
struct Table {
    ids: HashMap<SmolStr, Name>,
    texts: Vec<SmolStr>,
}

impl Names {
    /// The number of `text`, which is new if `text` is.
    pub fn intern(&self, text: &str) -> Name {
        let mut table = self.table();
        if let Some(&name) = table.ids.get(text) {
            return name;
        }
        let name = Name(table.texts.len() as u32);
        table.texts.push(text.into());
        table.ids.insert(text.into(), name);
        name
    }

    /// Like [`intern`](Self::intern), for names that come with a run. It fails past a limit, since each takes memory for good.
    pub fn admit(&self, text: &str) -> Result<Name, String> {
        match self.table() {
            _ if text.len() > MAX_NAME_BYTES => return Err(format!("a name is longer than {MAX_NAME_BYTES} bytes")),
            table if table.texts.len() >= MAX_NAMES && !table.ids.contains_key(text) => {
                return Err(format!(
                    "the run has more than {MAX_NAMES} different names; put what varies into events' data"
                ));
            }
            _ => {}
        }
        Ok(self.intern(text))
    }

    /// The text of a name from this table.
    pub fn text(&self, name: Name) -> SmolStr {
        self.table().texts.get(name.index()).cloned().unwrap_or_default()
    }

    /// Those of all the names so far.
    #[doc(hidden)]
    pub fn texts(&self) -> Vec<SmolStr> {
        self.table().texts.clone()
    }

    pub(crate) fn all(&self) -> Vec<(Name, SmolStr)> {
        (0..).map(Name).zip(self.table().texts.iter().cloned()).collect()
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
