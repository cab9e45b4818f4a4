//! The brackets and spaces of notations that write a call as one term beside another.

use super::printer::TermPosition;
use crate::term::Token;

#[derive(Clone, Copy)]
enum OpenTerm {
    Bracket,
    Body,
    Function,
    Argument,
    Fence(TermPosition),
}

/// The constructs that have begun and not ended. It writes only the brackets that are needed.
#[derive(Default)]
pub struct Juxtaposition(Vec<OpenTerm>);

impl Juxtaposition {
    /// That of the next term.
    #[inline]
    pub fn place(&self) -> TermPosition {
        match self.0.last() {
            None | Some(OpenTerm::Bracket) => TermPosition::Alone,
            Some(OpenTerm::Body) => TermPosition::Body,
            Some(OpenTerm::Function) => TermPosition::Function,
            Some(OpenTerm::Argument) => TermPosition::Argument,
            Some(OpenTerm::Fence(place)) => *place,
        }
    }

    /// Opens a bracket if the term that starts with this token needs one, and returns its place.
    #[inline(always)]
    pub fn bracket(&mut self, token: Token, out: &mut Vec<u8>) -> TermPosition {
        let place = self.place();
        if let (Token::Lam, TermPosition::Function)
        | (Token::Lam | Token::App, TermPosition::Argument) = (token, place)
        {
            out.push(b'(');
            self.0.push(OpenTerm::Bracket);
        }
        place
    }

    #[inline]
    pub fn begin_lambda(&mut self) {
        self.0.push(OpenTerm::Body);
    }

    #[inline]
    pub fn begin_call(&mut self) {
        self.0.push(OpenTerm::Function);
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
                OpenTerm::Bracket => out.push(b')'),
                OpenTerm::Body => end_lambda(),
                OpenTerm::Argument => {}
                OpenTerm::Fence(_) => {
                    self.0.push(open);
                    return false;
                }
                OpenTerm::Function => {
                    if has_spaces {
                        out.push(b' ');
                    }
                    self.0.push(OpenTerm::Argument);
                    return false;
                }
            }
        }
        true
    }

    /// Until [`unfence`](Self::unfence), a term is in this place, and ends nothing around it.
    pub fn fence(&mut self, place: TermPosition) {
        self.0.push(OpenTerm::Fence(place));
    }

    pub fn unfence(&mut self) {
        self.0.pop();
    }

    pub fn bytes(&self) -> usize {
        2 * self.0.len()
    }
}
