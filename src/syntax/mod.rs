//! The parsers for all source languages. Each turns the bytes of a file into a [`Source`], which is a list of
//! statements about terms. They take linear time, and use explicit stacks in place of recursion, because a
//! term can be millions of levels deep.

pub mod birb;
mod blc;
pub mod debruijn;
mod encoding;
pub mod lambda;
pub mod lazybird;
pub mod lexer;
pub mod oiseau;
mod parse;
mod scope;
mod ski;
mod source;
mod text;

pub use blc::PackedTerm;
pub use encoding::decode;
pub use parse::{parse, parse_in};
pub(crate) use parse::{parse_amid, parse_text};
pub use source::{DefinitionSite, Sites, Source};
pub use text::Text;
