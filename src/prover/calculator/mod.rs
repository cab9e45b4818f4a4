//! The calculator: finds the size of a normal form by doing arithmetic on Church numerals.
//!
//! It is a normaliser by hereditary substitution: it stores only normal forms, and reduces each redex as soon
//! as a substitution creates it. One node, `Repeat`, stands for a function applied any number of times, so
//! applying one numeral to another is an exponentiation:
//!
//! ```text
//! before:  3 3 3
//! after:   \f x.Repeat(3²⁷, f, x)      whose size is 5 · 3²⁷ + 6 bits
//! ```
//!
//! [`number`] has the counts, [`store`] has the nodes, [`reduce`] applies one normal form to another, and
//! [`size`] measures the result.
//!
//! Arguments are normalised before they are passed. So the calculator gives up on a program that needs lazy
//! evaluation, such as one with a fixed point or with an unused argument that loops. The machine runs such a
//! program instead.

mod number;
mod reduce;
mod size;
mod store;

pub use reduce::Calculator;
