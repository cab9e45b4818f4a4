//! The machine's interface for read-back: a stack of [`values`] to force, apply and take apart, and three
//! ways to tell that two values are the same.
//!
//! | way | what a match shows | valid until | keeps the value alive |
//! | --- | --- | --- | --- |
//! | [`Location`] | They are the same object. | a collection may have moved the object | no |
//! | [`Fingerprint`] | They have the same header and fields, even if they are thunks. | a collection may have moved the fields | no |
//! | [`Identities`] | They are the same object, or closures of one function with the same captures. | the machine forgets the identities | yes |

mod fingerprint;
mod identity;
mod values;

pub use fingerprint::{Fingerprint, Location};
pub use identity::Identities;
pub use values::{ValueHead, variables};
