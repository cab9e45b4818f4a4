//! The front ends: bytes in, statements over [`Term`]s out, in linear time and without recursion.

pub mod birb;
mod blc;
mod debruijn;
mod encoding;
pub mod lambda;
pub mod lazybird;
pub mod oiseau;
mod parse;
mod scope;
mod ski;
mod source;
mod text;

pub use blc::PackedTerm;
pub use encoding::decode;
pub use lambda::{Spelling, is_name_character, is_unfinished};
pub use parse::parse;
pub(crate) use parse::parse_text;
pub use source::Source;
pub use text::Text;
