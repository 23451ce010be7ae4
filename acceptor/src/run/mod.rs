//! What a run is made of: times, values, names and steps.

mod batch;
mod cancellation;
mod decimal;
mod interrupt;
mod kinds;
pub(crate) mod motion;
mod names;
mod prefetch;
mod share;
mod step;
mod unseen;
mod value;

pub use batch::Batch;
pub(crate) use cancellation::{Cancellation, Cancelled, drop_in_background};
pub use decimal::{Decimal, DecimalError, Time};
pub use interrupt::Interrupt;
pub(crate) use kinds::Kinds;
pub(crate) use names::EventSet;
pub use names::{Name, Names};
pub(crate) use prefetch::prefetch_line;
pub(crate) use share::Share;
pub(crate) use step::copy_fields;
pub use step::{Event, Field, MESSAGE, Moment, Stamp, Step, StepRef};
pub use unseen::Unseen;
pub use value::{Arithmetic, Value};
pub(crate) use value::{Quoted, assign};
