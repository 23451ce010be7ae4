//! Dense time as a sequence of cells.
//!
//! Every step and every bound is a whole number of nanoseconds. So each formula is constant on each such instant, which
//! is an even cell, and on the open interval after it, which is the next cell. No precision is lost.

use crate::formula::Window;
use crate::run::Time;

pub(crate) type Cell = i128;

/// Later than any cell of a run, with room to add bounds to it.
pub(crate) const NEVER: Cell = Cell::MAX / 4;

pub(crate) fn instant(time: Time) -> Cell {
    2 * time.nanos()
}

/// The instant that a cell is, or follows.
pub(crate) fn start_of(cell: Cell) -> Time {
    Time::from_nanos(cell >> 1).unwrap_or(Time::MAX)
}

/// One end of a window, as seen from a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Offset {
    pub(crate) cells: Cell,
    /// It is an open end, so it never falls on an instant.
    is_open: bool,
}

impl Offset {
    pub(super) const NOW: Self = Self::closed(0);

    pub(super) const fn closed(cells: Cell) -> Self {
        Self { cells, is_open: false }
    }

    /// Of a window that lies after this end.
    pub(super) fn first(cells: Cell, is_open: bool) -> Self {
        Self { cells, is_open }
    }

    /// Of a window that lies before this end.
    pub(super) fn last(cells: Cell, is_open: bool) -> Self {
        Self { cells: cells - Cell::from(is_open), is_open }
    }

    /// The first cell from which this end is at `cell` or later.
    #[inline]
    pub(crate) fn first_to_reach(self, cell: Cell) -> Cell {
        (cell & !Cell::from(self.is_open)) - self.cells
    }
}

/// A bound in cells, and whether it is open.
pub(super) type Bound = (Cell, bool);

pub(crate) fn bounds(window: Window) -> (Bound, Option<Bound>) {
    let (lower, upper) = window.written();
    ((instant(lower), window.open[0]), upper.map(|upper| (instant(upper), window.open[1])))
}
