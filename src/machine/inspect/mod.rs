//! The machine's interface for read-back: a stack of [`values`] to force, apply and take apart, and four
//! ways to tell that two values are the same.
//!
//! | way | what a match shows | valid until | keeps the value alive |
//! | --- | --- | --- | --- |
//! | [`Location`] | They are the same object. | a collection may have moved the object | no |
//! | [`Fingerprint`] | They have the same header and fields, even if they are thunks. | a collection may have moved the fields | no |
//! | [`StructureComparer`] | They have the same headers and fields at every depth. | the call returns | no |
//! | [`Identities`] | They are the same object, or closures of one function with the same captures. | the machine forgets the identities | yes |

mod fingerprint;
mod identity;
mod structure;
mod values;

pub use fingerprint::{Fingerprint, Location};
pub use identity::Identities;
pub use structure::StructureComparer;
pub use values::{ValueHead, variables};
