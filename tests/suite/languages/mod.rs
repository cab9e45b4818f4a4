//! The parsers of every language, and the standard library.

mod data;
mod definitions;
mod encodings;
mod lazybird;
mod literals;
mod mistakes;
mod modules;
mod notations;
mod oiseau;
mod reading;
mod standard;
