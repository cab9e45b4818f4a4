//! A combinator as the library's users see it.

use super::{Combinator, Family};

/// One of the combinators of Birb, or of its first dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bird(pub(super) Combinator);

impl Bird {
    /// The Birb bird that is written so.
    pub fn from_glyph(glyph: char) -> Option<Self> {
        Family::Birb.find(glyph).map(Self)
    }

    pub(crate) fn all_of(family: Family) -> impl Iterator<Item = Self> {
        family.members().map(Self)
    }

    /// Its emoji.
    pub fn glyph(self) -> char {
        self.0.glyph()
    }

    /// Its name in its language, such as `owl`.
    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// The name by which books know its combinator, such as `kestrel`.
    pub fn usual_name(self) -> Option<&'static str> {
        self.0.usual_name().map(|(_, name)| name)
    }

    /// The letter by which books know its combinator, such as `K`.
    pub fn letter(self) -> Option<&'static str> {
        self.0.usual_name().map(|(letter, _)| letter)
    }
}
