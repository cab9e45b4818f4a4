//! A stack of values to force, apply and take apart.
//!
//! No address leaves the machine, so a collection can never leave the caller with a stale one.

use std::ops::Range;

use crate::bytecode::{BlockId, BlockKind};
use crate::error::{Error, Result};
use crate::machine::execute::{Host, Machine};
use crate::machine::fusion::Wish;
use crate::machine::memory::layout::{Address, Ref, frame, header};
use crate::term::{ContextId, Contexts};

/// What a value is, on its outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueHead {
    /// A closure of this block.
    Closure(BlockId),
    /// A function with too few arguments.
    Partial,
    /// A variable with arguments.
    Stuck,
    Variable(u32),
    /// A free variable, named by this text.
    Free(u32),
    /// The head of a piece of normal form, whose first arguments fill its holes.
    Context(ContextId),
}

/// The numbers of so many variables.
#[inline]
pub fn variables(first: u32, count: u32) -> Result<Range<u32>> {
    match first.checked_add(count) {
        Some(end) => Ok(first..end),
        None => Err(Error::limit(
            "the result has more lambdas than 32 bits can count",
        )),
    }
}

impl Machine<'_> {
    /// Pushes the closure of a block that captures nothing.
    pub fn push_block(&mut self, block: BlockId, host: &mut impl Host) -> Result<()> {
        let described = self.linker.blocks.get(block);
        assert_eq!(described.captures, 0);
        if described.is_global() {
            self.handles.push(self.linker.globals.object(block))?;
            return Ok(());
        }
        self.push_new(self.linker.blocks.header(block), host)
    }

    /// Pushes `λa b.a` for 0, or `λa b.b` for 1.
    pub fn push_bit(&mut self, bit: usize) -> Result<()> {
        self.handles.push(
            self.linker
                .globals
                .object(self.linker.blocks.support.bits[bit]),
        )
    }

    /// Pushes the input, as a list that is read as it is needed.
    pub fn push_input(&mut self, host: &mut impl Host) -> Result<()> {
        self.push_new(header::INPUT, host)
    }

    fn push_new(&mut self, header: Address, host: &mut impl Host) -> Result<()> {
        self.step(host)?;
        self.handles.push(self.heap.allocate(header, [0; 2]))
    }

    /// Pops a function, then an argument, and pushes the application, unevaluated.
    pub fn apply(&mut self, host: &mut impl Host) -> Result<()> {
        self.step(host)?;
        let header = self
            .linker
            .blocks
            .header(self.linker.blocks.support.application);
        let thunk = self
            .heap
            .allocate(header, [self.handles.pop().0, self.handles.pop().0]);
        self.handles.push(thunk)
    }

    #[inline(always)]
    pub fn discard(&mut self) {
        self.handles.pop();
    }

    /// Pops so many values.
    pub fn discard_many(&mut self, count: usize) {
        self.handles.truncate(self.handles.len() - count);
    }

    /// How many values are held.
    pub fn depth(&self) -> usize {
        self.handles.len()
    }

    /// How many words the objects on the heap take, dead ones too.
    pub fn heap_words(&self) -> usize {
        self.heap.words_in_use()
    }

    /// Pushes again the value at `position` from the bottom.
    pub fn push_copy(&mut self, position: usize) -> Result<()> {
        self.handles.push(self.handles.get(position))
    }

    /// Overwrites one value with another. Each is given by how many others are above it.
    pub fn copy_over(&mut self, from: usize, to: usize) {
        self.handles.overwrite(to, self.handles.below(from));
    }

    /// Moves to the top the value that has `count` others above it.
    pub fn raise(&mut self, count: usize) {
        self.owe(count);
        self.handles.raise(count);
    }

    /// Replaces the top `count` values by those that had so many others above them, the last on top.
    pub fn rearrange(
        &mut self,
        count: usize,
        picks: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let rest = self.handles.len() - count;
        self.handles.rearrange(count, picks)?;
        self.owe(self.handles.len() - rest);
        Ok(())
    }

    /// Evaluates the top value to weak head normal form.
    #[inline(always)]
    pub fn force(&mut self, host: &mut impl Host) -> Result<ValueHead> {
        let value = self.pop_evaluated(host)?;
        self.handles.push(value)?;
        Ok(self.shape_of(value))
    }

    /// Forces the top value, and returns its head and how many arguments that has. A variable is
    /// replaced by its arguments, the first on top. A function stays as it is, and a context stays over its arguments.
    #[inline(always)]
    pub fn unwind(&mut self, host: &mut impl Host) -> Result<(ValueHead, usize)> {
        let (mut head, mut arguments) = (self.pop_evaluated(host)?, 0);
        loop {
            match self.heap.start_of(head) {
                (header::STUCK, function, argument) => {
                    self.handles.push(argument)?;
                    (head, arguments) = (function, arguments + 1);
                }
                (header::VARIABLE, number, _) => {
                    self.owe(arguments);
                    return Ok((ValueHead::Variable(number.0), arguments));
                }
                _ => break,
            }
        }
        self.owe(arguments);
        let shape = self.shape_of(head);
        if !matches!(shape, ValueHead::Free(_)) {
            self.handles.push(head)?;
        }
        Ok((shape, arguments))
    }

    /// Replaces a context that has been unwound, and the arguments that fill its holes, by the term
    /// that they stand for. That may have smaller contexts in it.
    pub fn expand_context(&mut self, id: ContextId, host: &mut impl Host) -> Result<()> {
        let context = self.contexts().get(id);
        let (captures, holes) = (context.captures, context.holes());
        let mark = self.handles.pop();
        self.discard_many(captures);
        self.handles.push(self.heap.field(mark, 0))?;
        (captures..holes).try_for_each(|_| self.apply(host))
    }

    /// Forces the top value, and pops it into the place of the stuck call under it, which must stand for the
    /// same term. If it is a call too, whatever else refers to that one sees the change.
    pub fn replace_call(&mut self, host: &mut impl Host) -> Result<()> {
        let new = self.pop_evaluated(host)?;
        let (old, _) = self.heap.resolve(self.handles.top());
        assert_eq!(self.heap.header(old), header::STUCK);
        if let (header::STUCK, function, argument) = self.heap.start_of(new) {
            self.heap.set_field(old, 0, function);
            self.heap.set_field(old, 1, argument);
        } else {
            self.handles.overwrite(0, new);
        }
        Ok(())
    }

    /// While the top value is the variable `number` with one argument, replaces it by that argument,
    /// and counts it in `calls`, up to `most`.
    #[inline(always)]
    pub fn unwind_calls(
        &mut self,
        number: u32,
        most: usize,
        calls: &mut usize,
        host: &mut impl Host,
    ) -> Result<()> {
        let (mut value, mut count) = (self.handles.pop(), 0);
        while count < most && self.try_step() {
            value = self
                .evaluated(value, host)
                .inspect_err(|_| *calls = count)?;
            let (header, function, argument) = self.heap.start_of(value);
            if header != header::STUCK
                || !matches!(self.heap.start_of(function), (header::VARIABLE, level, _) if level.0 == number)
            {
                break;
            }
            (value, count) = (argument, count + 1);
        }
        *calls = count;
        self.handles.push(value)
    }

    #[inline(always)]
    fn pop_evaluated(&mut self, host: &mut impl Host) -> Result<Ref> {
        self.step(host)?;
        let object = self.handles.pop();
        let value = self.evaluated(object, host)?;
        if self.heap.header(value) == self.stand_in {
            return self.context_of(value, host);
        }
        Ok(value)
    }

    #[cold]
    fn context_of(&mut self, stand_in: Ref, host: &mut impl Host) -> Result<Ref> {
        self.evaluated(self.heap.field(stand_in, 0), host)
    }

    #[inline(always)]
    fn evaluated(&mut self, object: Ref, host: &mut impl Host) -> Result<Ref> {
        let (value, header) = self.heap.resolve(object);
        if self.linker.code.is_thunk(header) {
            self.evaluate((value, header), value, 0, host)
        } else if self.linker.code.is_action(header) {
            self.evaluate((value, header), Ref::NONE, 0, host)
        } else {
            Ok(value)
        }
    }

    /// The shape, as it stands, of the value that has `above` others over it, unless it is a thunk.
    #[inline]
    pub fn peek(&self, above: usize) -> Option<ValueHead> {
        let (value, header) = self.heap.resolve(self.handles.below(above));
        (!self.linker.code.is_thunk(header)).then(|| self.shape_of(value))
    }

    #[inline(always)]
    fn shape_of(&self, value: Ref) -> ValueHead {
        match self.heap.header(value) {
            header::STUCK => ValueHead::Stuck,
            header::VARIABLE => ValueHead::Variable(self.heap.field(value, 0).0),
            header::PARTIAL => ValueHead::Partial,
            header::CONTEXT => ValueHead::Context(ContextId(self.heap.field(value, 1).0)),
            header => {
                let id = self
                    .linker
                    .blocks
                    .at(header)
                    .expect("anything else that is evaluated has a block");
                match self.linker.blocks.get(id) {
                    block if block.kind == BlockKind::Free => ValueHead::Free(block.label),
                    _ => ValueHead::Closure(id),
                }
            }
        }
    }

    /// Replaces a stuck or partial application by its argument and, above that, its function.
    #[inline(always)]
    pub fn split(&mut self) -> Result<()> {
        let (value, header) = self.heap.resolve(self.handles.pop());
        assert!(header == header::STUCK || header == header::PARTIAL);
        self.handles.push(self.heap.field(value, 1))?;
        self.handles.push(self.heap.field(value, 0))
    }

    /// Replaces two stuck applications by their arguments and, above those, their functions.
    #[inline]
    pub fn split_both(&mut self) -> Result<()> {
        let [upper, lower] =
            [(); 2].map(|()| self.heap.start_of(self.heap.resolve(self.handles.pop()).0));
        assert!(upper.0 == header::STUCK && lower.0 == header::STUCK);
        [lower.2, upper.2, lower.1, upper.1]
            .into_iter()
            .try_for_each(|part| self.handles.push(part))
    }

    /// Pushes the captures of the closure on top, in order.
    pub fn push_captures(&mut self) -> Result<()> {
        let (value, header) = self.heap.resolve(self.handles.top());
        let captures = self
            .linker
            .blocks
            .at(header)
            .map_or(0, |_| self.linker.code.descriptor(header).references);
        for nth in 0..captures as usize {
            self.handles.push(self.heap.field(value, nth))?;
        }
        self.owe(captures as usize);
        Ok(())
    }

    /// Numbers, from `first`, the arguments that the forced function on top still lacks. Applying it
    /// to them takes fuel for all that it has.
    #[inline]
    pub fn parameters(&self, first: u32) -> Result<Range<u32>> {
        let function = self.heap.function_under(self.handles.top(), u32::MAX);
        let (function, given) = function.expect("a function has few enough arguments");
        variables(
            first,
            self.linker
                .code
                .descriptor(self.heap.header(function))
                .arity
                - given,
        )
    }

    /// Applies the top value to variables with these numbers, and evaluates it.
    pub fn apply_to_variables(&mut self, numbers: Range<u32>, host: &mut impl Host) -> Result<()> {
        self.step(host)?;
        // Two words each, and no more of them than a block has arguments: within the reach.
        assert!(numbers.len() <= self.linker.code.registers as usize);
        let count = numbers.len();
        for (at, number) in (frame::WORDS..).zip(numbers.rev()) {
            self.stack.words()[at] = self.heap.allocate(header::VARIABLE, [number]).0;
        }
        let function = self.handles.pop();
        let value = self.evaluate(
            (function, self.heap.header(function)),
            Ref::NONE,
            count,
            host,
        )?;
        self.handles.push(value)
    }

    /// If the forced value on top is plainly `λz.z head tail`, replaces it by tail and head.
    #[inline(always)]
    pub fn split_pair(&mut self, shape: ValueHead) -> Result<bool> {
        let is_pair = shape == ValueHead::Closure(self.linker.blocks.support.pair);
        if is_pair {
            let (pair, _) = self.heap.resolve(self.handles.pop());
            self.handles.push(self.heap.field(pair, 1))?;
            self.handles.push(self.heap.field(pair, 0))?;
        }
        Ok(is_pair)
    }

    /// Asks fusion for contexts. From the first wish on, a neutral value may have one as its head.
    #[inline]
    pub fn wish(&mut self, wish: Wish) {
        self.fuser.grant(wish);
    }

    pub fn fuses(&self) -> bool {
        self.fuser.is_on()
    }

    pub fn contexts(&self) -> &Contexts {
        self.fuser.contexts()
    }

    /// Hands the contexts over, once no value that has one will be looked at again.
    pub fn take_contexts(&mut self) -> Contexts {
        self.fuser.take_contexts()
    }

    /// Tells fusion that a value has been measured, which takes far longer than its steps show.
    #[inline]
    pub fn note_measured_value(&mut self) {
        self.fuser.note_measured_value();
    }

    /// The bit that a forced value of this shape plainly is: `λa b.a` is 0, and `λa b.b` is 1.
    #[inline(always)]
    pub fn plain_bit(&self, shape: ValueHead) -> Option<u8> {
        (0..2)
            .find(|bit| shape == ValueHead::Closure(self.linker.blocks.support.bits[*bit as usize]))
    }
}
