//! The brackets and spaces of notations that write a call as one term beside another.

use super::printer::Place;
use crate::term::Token;

#[derive(Clone, Copy)]
enum Open {
    Bracket,
    Body,
    Function,
    Argument,
    Fence(Place),
}

/// The constructs that have begun and not ended. It writes only the brackets that are needed.
#[derive(Default)]
pub struct Juxtaposition(Vec<Open>);

impl Juxtaposition {
    /// That of the next term.
    #[inline]
    pub fn place(&self) -> Place {
        match self.0.last() {
            None | Some(Open::Bracket) => Place::Alone,
            Some(Open::Body) => Place::Body,
            Some(Open::Function) => Place::Function,
            Some(Open::Argument) => Place::Argument,
            Some(Open::Fence(place)) => *place,
        }
    }

    /// Opens a bracket if the term that starts with this token needs one, and returns its place.
    #[inline(always)]
    pub fn bracket(&mut self, token: Token, out: &mut Vec<u8>) -> Place {
        let place = self.place();
        if let (Token::Lam, Place::Function) | (Token::Lam | Token::App, Place::Argument) =
            (token, place)
        {
            out.push(b'(');
            self.0.push(Open::Bracket);
        }
        place
    }

    #[inline]
    pub fn begin_lambda(&mut self) {
        self.0.push(Open::Body);
    }

    #[inline]
    pub fn begin_call(&mut self) {
        self.0.push(Open::Function);
    }

    /// Ends all that ends with a leaf, and returns whether that is the whole term.
    #[inline(always)]
    pub fn end_leaf(
        &mut self,
        has_spaces: bool,
        out: &mut Vec<u8>,
        mut end_lambda: impl FnMut(),
    ) -> bool {
        while let Some(open) = self.0.pop() {
            match open {
                Open::Bracket => out.push(b')'),
                Open::Body => end_lambda(),
                Open::Argument => {}
                Open::Fence(_) => {
                    self.0.push(open);
                    return false;
                }
                Open::Function => {
                    if has_spaces {
                        out.push(b' ');
                    }
                    self.0.push(Open::Argument);
                    return false;
                }
            }
        }
        true
    }

    /// Until [`unfence`](Self::unfence), a term is in this place, and ends nothing around it.
    pub fn fence(&mut self, place: Place) {
        self.0.push(Open::Fence(place));
    }

    pub fn unfence(&mut self) {
        self.0.pop();
    }

    pub fn bytes(&self) -> usize {
        2 * self.0.len()
    }
}
