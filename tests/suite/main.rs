//! The integration tests, as one program so that they link once.

mod commands;
mod compiler;
mod languages;
mod machine;
mod primitives;
mod project;
mod search;
mod support;
