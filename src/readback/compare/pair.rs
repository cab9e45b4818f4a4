//! Operations on the two values that are being compared, which are on top of the machine's value stack.
//! *Side* 0 is the topmost value, and belongs to the first term. Side 1 is under it, and belongs to the
//! second term.

use crate::error::Result;
use crate::machine::{Host, Machine, ValueHead};

/// The outermost constructor of an evaluated term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TermHead {
    Lambda,
    /// A bound variable, free variable or context, and the number of arguments that it is applied to.
    Call(ValueHead, usize),
}

pub struct Pair<'a, 'p, H> {
    pub machine: &'a mut Machine<'p>,
    pub host: &'a mut H,
}

impl<H: Host> Pair<'_, '_, H> {
    /// Evaluates the value on `side`, and returns its head. It also returns the shape of the first argument,
    /// if there is one and it is not a thunk. The value stays on the stack.
    pub fn head(&mut self, side: usize) -> Result<(TermHead, Option<ValueHead>)> {
        let depth = self.machine.depth();
        self.machine.push_copy(depth - 1 - side)?;
        let found = match self.machine.unwind(self.host)? {
            (ValueHead::Closure(_) | ValueHead::Partial, _) => (TermHead::Lambda, None),
            (shape, 0) => (TermHead::Call(shape, 0), None),
            (shape, arguments) => {
                let above = usize::from(matches!(shape, ValueHead::Context(_)));
                (TermHead::Call(shape, arguments), self.machine.peek(above))
            }
        };
        self.machine.discard_many(self.machine.depth() - depth);
        Ok(found)
    }

    /// Expands the context at the head of the value on `side` by one level, into the smaller contexts that it
    /// calls. The heap object is updated in place, so that a shared value is expanded once and not at every
    /// visit.
    pub fn expand(&mut self, side: usize) -> Result<()> {
        self.machine.raise(side);
        self.machine.force(self.host)?;
        self.machine.push_copy(self.machine.depth() - 1)?;
        let (ValueHead::Context(id), count) = self.machine.unwind(self.host)? else {
            unreachable!("the side is a context");
        };
        self.machine.expand_context(id, self.host)?;
        for _ in self.machine.contexts().get(id).holes()..count {
            self.machine.apply(self.host)?;
        }
        self.machine.replace_call(self.host)?;
        self.machine.raise(side);
        Ok(())
    }
}
