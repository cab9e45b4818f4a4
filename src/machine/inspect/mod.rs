//! The machine as read-back sees it: a stack of [`values`] to force, apply and take apart, and three
//! ways to tell that two of them are the same.
//!
//! | way | tells | keeps the value alive |
//! | --- | --- | --- |
//! | [`Location`] | that they are one object, until that moves | no |
//! | [`Fingerprint`] | that they are made alike, even as thunks, until their parts move | no |
//! | [`Identities`] | that they are one object, or closures of one function over the same values, for good | yes |

mod fingerprint;
mod identity;
mod values;

pub use fingerprint::{Fingerprint, Location};
pub use identity::Identities;
pub use values::{ValueHead, variables};
