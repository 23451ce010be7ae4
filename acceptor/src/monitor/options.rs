//! The settings of a monitor.

use crate::run::Interrupt;

/// How a [`Monitor`](crate::Monitor) works. No option changes a verdict,
/// except that a limit or an interrupt can make one `Unknown`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How many violations and open obligations are listed for each assertion. All are counted.
    pub max_listed: usize,
    /// How many entries each automaton may build up before it starts afresh.
    pub cache_size: usize,
    /// Keep a [`Notice`](crate::Notice) of each violation and verdict, for [`take_notices`](crate::Monitor::take_notices).
    pub notices: bool,
    /// Keep the last steps, to give violations a [`Scene`](crate::Scene) and for [`recent_steps`](crate::Monitor::recent_steps).
    pub scenes: bool,
    /// The names were checked against a model, so one that the run never shows is no typo and earns no warning.
    pub names_checked: bool,
    /// The run is one of many that are drawn at random, so the gaps between its steps earn no warning about its unit.
    pub is_one_of_many: bool,
    /// An assertion with more open obligations than this, or with more remembered bindings, is judged no further.
    pub max_bindings: usize,
    /// An assertion that does more work than this for each step, over a long stretch, is judged no further.
    /// A unit is about one look-up in a table.
    pub max_work: Option<u64>,
    /// Give each judgement its [`Cost`](crate::Cost). That slows the run a little.
    pub profile: bool,
    /// The size from which indexes and sliding windows take the place of plain searches. Tests vary it.
    #[doc(hidden)]
    pub index_from: usize,
    /// Pass over the assertions that a step cannot affect.
    pub skip_unaffected: bool,
    /// Once this is overdue, an assertion that is in the middle of costly work is judged no further.
    pub interrupt: Interrupt,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_listed: 100,
            cache_size: 200_000,
            notices: false,
            scenes: false,
            names_checked: false,
            is_one_of_many: false,
            max_bindings: 10_000_000,
            max_work: Some(20_000),
            profile: false,
            index_from: 32,
            skip_unaffected: true,
            interrupt: Interrupt::default(),
        }
    }
}
