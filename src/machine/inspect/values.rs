//! The *handle stack*: a stack of values that read-back can force, apply and take apart.
//!
//! The caller names a value only by its position on this stack. No heap address leaves the machine, so a
//! collection can never leave the caller with a stale one. For example, this reads the outside of `\x.x a b`:
//!
//! ```text
//! call                      stack afterwards, top on the right   result
//! force                     \x.x a b                             Closure
//! apply_to_variables(0..1)  v0 a b, as one value
//! unwind                    b, a                                 Variable(0), with 2 arguments
//! ```

use std::ops::Range;

use crate::bytecode::{BlockId, BlockKind};
use crate::error::{Error, Result};
use crate::machine::execute::{Host, Machine};
use crate::machine::fusion::Wish;
use crate::machine::memory::layout::{Address, Ref, frame, header};
use crate::term::{ContextId, Contexts};

/// The outermost form of a value in weak head normal form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueHead {
    /// A closure of this block.
    Closure(BlockId),
    /// A partial application: a function that has been given fewer arguments than its arity.
    Partial,
    /// A neutral term with at least one argument, such as `x a`.
    Stuck,
    /// The variable with this number, which read-back made to stand for the parameter of a lambda.
    Variable(u32),
    /// A free variable of the program. The number is the position of its name in the program's text table.
    Free(u32),
    /// A context, which is a piece of normal form with holes. It is applied like a variable, and its first
    /// arguments fill the holes.
    Context(ContextId),
}

/// Returns `count` consecutive variable numbers, starting at `first`. Fails if they do not fit in 32 bits.
#[inline]
pub fn variables(first: u32, count: u32) -> Result<Range<u32>> {
    match first.checked_add(count) {
        Some(end) => Ok(first..end),
        None => Err(Error::limit(
            "the result has more lambdas than 32 bits can count; the program may have no normal form",
        )),
    }
}

impl Machine<'_> {
    /// Pushes a closure for `block` on the handle stack. The block must have no captures.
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

    /// Pushes the program's input, as a lazy list that reads each byte when the byte is needed.
    pub fn push_input(&mut self, host: &mut impl Host) -> Result<()> {
        self.push_new(header::INPUT, host)
    }

    fn push_new(&mut self, header: Address, host: &mut impl Host) -> Result<()> {
        self.step(host)?;
        self.handles.push(self.heap.allocate(header, [0; 2]))
    }

    /// Pops a function `f` and then an argument `a`, and pushes a thunk for `f a`.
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

    /// Pops `count` values.
    pub fn discard_many(&mut self, count: usize) {
        self.handles.truncate(self.handles.len() - count);
    }

    /// The number of values on the handle stack.
    pub fn depth(&self) -> usize {
        self.handles.len()
    }

    /// The words that all objects on the heap take, including dead objects that are not collected yet.
    pub fn heap_words(&self) -> usize {
        self.heap.words_in_use()
    }

    /// Pushes a second handle to the value at `position`, where 0 is the bottom of the handle stack.
    pub fn push_copy(&mut self, position: usize) -> Result<()> {
        self.handles.push(self.handles.get(position))
    }

    /// Overwrites the handle at position `to` with the one at `from`. Position 0 is the top of the handle
    /// stack.
    pub fn copy_over(&mut self, from: usize, to: usize) {
        self.handles.overwrite(to, self.handles.below(from));
    }

    /// Moves the value that is `count` places below the top of the handle stack to the top. So `raise(1)`
    /// swaps the top two values.
    pub fn raise(&mut self, count: usize) {
        self.owe(count);
        self.handles.raise(count);
    }

    /// Replaces the top `count` values by the values at the positions `picks`, which are pushed in order.
    /// Positions refer to the handle stack before the call, with 0 as its top. So `rearrange(2, [0, 1, 0])`
    /// turns `a, b` into `b, a, b`, where the top is on the right.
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
        Ok(self.head_of(value))
    }

    /// Forces the top value, and unwinds its spine. Returns the head and the number of its arguments. What
    /// replaces the value on the handle stack depends on the head:
    ///
    /// - For a variable, as in `x a b`: the arguments, with the first, `a`, on top.
    /// - For a context: the arguments in the same order, and the context on top of them.
    /// - For a function or a partial application: the value itself. The number of arguments is then 0.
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
        let value_head = self.head_of(head);
        if !matches!(value_head, ValueHead::Free(_)) {
            self.handles.push(head)?;
        }
        Ok((value_head, arguments))
    }

    /// Expands the context `id` by one level. The handle stack must be as [`Self::unwind`] left it, with the
    /// context on top of its arguments. The context and the arguments that fill its holes are replaced by the
    /// term that they stand for, which may contain smaller contexts.
    pub fn expand_context(&mut self, id: ContextId, host: &mut impl Host) -> Result<()> {
        let context = self.contexts().get(id);
        let (captures, holes) = (context.captures, context.holes());
        let mark = self.handles.pop();
        self.discard_many(captures);
        self.handles.push(self.heap.field(mark, 0))?;
        (captures..holes).try_for_each(|_| self.apply(host))
    }

    /// Forces and pops the top value, and uses it to replace the value under it, which must be a stuck
    /// application that means the same term. If the new value is a stuck application too, the old object is
    /// overwritten in the heap, so that all references to it see the change. Otherwise only the handle
    /// changes.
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

    /// Strips a chain from the top value: replaces `f (f (f x))` by `x` and sets `calls` to 3, where `f` is
    /// the variable `number`. It stops early after `most` calls, when the fuel runs out, or when a collection
    /// is due. `calls` is set even if an evaluation fails.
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

    /// Evaluates the first capture of `stand_in`, a closure that fusion made for a context that is a lambda.
    /// That capture is the context with its holes filled, which read-back uses in place of the function.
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

    /// Returns the outermost form of the value that is `above` places below the top of the handle stack,
    /// without evaluating anything. Returns `None` if the value is a thunk.
    #[inline]
    pub fn peek(&self, above: usize) -> Option<ValueHead> {
        let (value, header) = self.heap.resolve(self.handles.below(above));
        (!self.linker.code.is_thunk(header)).then(|| self.head_of(value))
    }

    #[inline(always)]
    fn head_of(&self, value: Ref) -> ValueHead {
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

    /// Pops a stuck or partial application `f a`, and pushes `a` and then `f`.
    #[inline(always)]
    pub fn split(&mut self) -> Result<()> {
        let (value, header) = self.heap.resolve(self.handles.pop());
        assert!(header == header::STUCK || header == header::PARTIAL);
        self.handles.push(self.heap.field(value, 1))?;
        self.handles.push(self.heap.field(value, 0))
    }

    /// Pops the stuck application `g b`, then the stuck application `f a`, and pushes `a`, `b`, `f` and `g`,
    /// in that order.
    #[inline]
    pub fn split_both(&mut self) -> Result<()> {
        let [upper, lower] =
            [(); 2].map(|()| self.heap.start_of(self.heap.resolve(self.handles.pop()).0));
        assert!(upper.0 == header::STUCK && lower.0 == header::STUCK);
        [lower.2, upper.2, lower.1, upper.1]
            .into_iter()
            .try_for_each(|part| self.handles.push(part))
    }

    /// Pushes the captures of the closure on top, so that the last capture ends up on top. The closure stays
    /// under them.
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

    /// Returns one variable number, counting from `first`, for each argument that the forced function on top
    /// still lacks. Counting the arguments that it already has takes no fuel here, because applying the
    /// function takes fuel for all its arguments.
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

    /// Replaces the top value `f` by the value of `f` applied to new variables, one for each of `numbers`.
    pub fn apply_to_variables(&mut self, numbers: Range<u32>, host: &mut impl Host) -> Result<()> {
        self.step(host)?;
        // The variables fit in the headroom, so they are allocated without a check: each takes two words, and
        // there are no more of them than a block has arguments.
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

    /// If the top value is a closure of the block for `λz.z head tail`, replaces it by `tail` and then
    /// `head`, and returns true. `value_head` must be what forcing the value returned. A pair that is built
    /// in any other way is not recognised.
    #[inline(always)]
    pub fn split_pair(&mut self, value_head: ValueHead) -> Result<bool> {
        let is_pair = value_head == ValueHead::Closure(self.linker.blocks.support.pair);
        if is_pair {
            let (pair, _) = self.heap.resolve(self.handles.pop());
            self.handles.push(self.heap.field(pair, 1))?;
            self.handles.push(self.heap.field(pair, 0))?;
        }
        Ok(is_pair)
    }

    /// Asks fusion to replace closures by contexts, of the kind that `wish` names. After the first call, the
    /// caller must expect neutral values whose head is a [`ValueHead::Context`].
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

    /// Moves the table of contexts out of the machine. The caller must not inspect any value that refers to a
    /// context afterwards.
    pub fn take_contexts(&mut self) -> Contexts {
        self.fuser.take_contexts()
    }

    /// Tells fusion that read-back has measured one more value. Measuring takes far more time than its steps
    /// suggest, so fusion counts it as extra work, and takes its next sample sooner.
    #[inline]
    pub fn note_measured_value(&mut self) {
        self.fuser.note_measured_value();
    }

    /// Returns 0 if `value_head` is the machine's block for `λa b.a`, and 1 if it is the block for `λa b.b`.
    /// Returns `None` for anything else, even for another term that reduces to one of those.
    #[inline(always)]
    pub fn plain_bit(&self, value_head: ValueHead) -> Option<u8> {
        (0..2).find(|bit| {
            value_head == ValueHead::Closure(self.linker.blocks.support.bits[*bit as usize])
        })
    }
}
