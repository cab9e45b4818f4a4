//! Places the brackets and spaces in notations that write an application as one term beside another:
//! `f a (g b)`.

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

/// The stack of brackets, lambdas and applications that have begun but not ended. It is used to write only
/// the brackets that are needed: `f a b`, not `((f a) b)`.
#[derive(Default)]
pub struct Juxtaposition(Vec<OpenTerm>);

impl Juxtaposition {
    /// The position that the next subterm has in its parent.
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

    /// Writes `(` if the subterm that starts with `token` needs brackets. Returns that subterm's position in
    /// its parent.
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

    /// Call this after printing a leaf, such as a variable. It closes every bracket, lambda and application
    /// that ends at the leaf, and calls `end_lambda` for each lambda. Returns whether the whole term has
    /// ended.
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

    /// Gives the next subterm the position `place`, and stops [`end_leaf`](Self::end_leaf) from closing
    /// anything around that subterm until [`unfence`](Self::unfence) is called.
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
