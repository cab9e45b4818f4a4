//! [`Bird`], the public type for a combinator. The crate itself uses [`Combinator`].

use super::{Combinator, Family};

/// One of the combinators of Birb, or of its first dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bird(pub(super) Combinator);

impl Bird {
    /// Returns the bird of Birb whose emoji is `glyph`, if there is one.
    pub fn from_glyph(glyph: char) -> Option<Self> {
        Family::Birb.find(glyph).map(Self)
    }

    pub(crate) fn all_of(family: Family) -> impl Iterator<Item = Self> {
        family.members().map(Self)
    }

    /// The bird's emoji.
    pub fn glyph(self) -> char {
        self.0.glyph()
    }

    /// The name that Birb, or its first dialect, gives the bird, such as `owl`.
    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// The usual name of the bird's combinator in the literature, such as `kestrel` for 🐥, if it has one.
    pub fn usual_name(self) -> Option<&'static str> {
        self.0.usual_name().map(|(_, name)| name)
    }

    /// The usual letter for the bird's combinator in the literature, such as `K` for 🐥, if it has one.
    pub fn letter(self) -> Option<&'static str> {
        self.0.usual_name().map(|(letter, _)| letter)
    }
}
