//! The two values on top of the machine's stack. Side 0 is the upper, and belongs to the first term.

use crate::error::Result;
use crate::machine::{Host, Machine, ValueHead};

/// How a term begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TermHead {
    Lambda,
    /// A variable, free variable or context, with so many arguments.
    Call(ValueHead, usize),
}

pub struct Pair<'a, 'p, H> {
    pub machine: &'a mut Machine<'p>,
    pub host: &'a mut H,
}

impl<H: Host> Pair<'_, '_, H> {
    /// Forces one side. If it has arguments, it also gives the shape of the first, unless that is a thunk.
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

    /// Replaces one side, which is a context, by the same term with smaller ones. That is done in the heap,
    /// or a shared part would be built anew at each visit.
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
