//! A result in each of its forms.

mod compare;
mod estimates;
mod html;
mod junit;
mod markdown;
mod sentences;
mod text;

pub use self::compare::Comparison;
pub(crate) use self::html::{page, page_data};
pub use self::text::{notice, steps};
