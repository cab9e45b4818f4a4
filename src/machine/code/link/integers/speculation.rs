//! Speculative evaluation: computing a thunk of arithmetic at once, instead of allocating it.
//!
//! ```text
//! before:  loop (sum n one)      allocates a thunk for the sum
//! after:   if n is a small integer and n + 1 does not overflow: loop (n + 1), with the sum unboxed
//!          otherwise: as before
//! ```
//!
//! Allocating the thunk costs more than the addition. If `n` is already a small integer, the sum is sure to
//! terminate, and its value keeps nothing alive. If an operand is not evaluated yet, or the result does not
//! fit in 64 bits, the path allocates the thunk after all. So nothing that could take long is ever evaluated
//! early.

use bumpalo::collections::Vec as BumpVec;

use super::registers::Fallback;
use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::blocks::weight;
use crate::machine::code::integers::Role;
use crate::machine::code::link::path::{Path, Value, VirtualId};
use crate::machine::code::link::state::{GuardPurpose, Linker};
use crate::machine::code::tuning::{CASE_COST, MAX_INLINED_WEIGHT, PRIMITIVE_COST};
use crate::machine::memory::layout::Cell;
use crate::primitives::Primitive;
use crate::switches::Switch;

impl Linker<'_> {
    /// Computes early each virtual thunk of arithmetic that would escape if the path ended by entering
    /// `target`. If a guard or an operation fails at run time, its branch enters `target` with the thunk
    /// still unevaluated.
    pub(in crate::machine::code::link) fn speculate(&mut self, path: &mut Path, target: Value) {
        if self.blocks.integers.is_none() || !self.switches.has(Switch::Speculation) {
            return;
        }
        // A virtual closure is newer than its captures. So by going from the oldest to the newest, the loop
        // computes the operands of a thunk before the thunk itself.
        let mut next = VirtualId(0);
        loop {
            let escapes = path.reachable(path.arguments.iter().copied().chain([target]));
            let is_candidate =
                |it: &VirtualId| escapes[it.index()] && self.can_speculate(path, *it);
            let Some(thunk) = path.virtuals().skip(next.index()).find(is_candidate) else {
                return;
            };
            next = VirtualId(thunk.0 + 1);
            let (block, captures) = (
                path.block(thunk),
                path.arena().alloc_slice_copy(path.captures(thunk)),
            );
            for &capture in &*captures {
                if !self.is_small(path, capture) {
                    self.guard(path, capture, target, GuardPurpose::Speculation(thunk));
                }
            }
            path.give_up_speculating(thunk);
            path.state.budget -= self
                .cost_of_arithmetic(block, path.state.budget)
                .expect("there was enough");
            let exit = self.exit(path, target);
            let operands = Vec::from_iter(captures.iter().map(|capture| self.bits(path, *capture)));
            let result = self.compute_thunk(path, block, &operands, &exit);
            let value = self.boxed(path, result);
            path.replace(thunk, value);
        }
    }

    fn can_speculate(&self, path: &Path, thunk: VirtualId) -> bool {
        let may_be_small = |value: &Value| {
            let known = self.block_of_value(path, path.resolve(*value));
            known.is_none() || self.is_small(path, *value)
        };
        let captures = path.captures(thunk);
        let left = path
            .state
            .budget
            .saturating_sub(CASE_COST * captures.len() as u32);
        path.may_speculate(thunk)
            && self.cost_of_arithmetic(path.block(thunk), left).is_some()
            && captures.iter().all(may_be_small)
    }

    /// Returns the primitive that the body of the block `id` ends by calling, if that primitive gives an
    /// integer.
    fn called_primitive(&self, id: BlockId) -> Option<Primitive> {
        match self.blocks.instructions(id).last()?.operand() {
            Operand::Global(callee)
                if let Some(Role::Entry(primitive)) = self.blocks.role(callee) =>
            {
                Some(primitive).filter(|it| it.gives_integer())
            }
            _ => None,
        }
    }

    /// Returns the weight that computing the block `id` early takes from `budget`. Returns `None` if that is
    /// more than `budget`, or if the block is not a small thunk that does only arithmetic on its captures and
    /// on constants.
    fn cost_of_arithmetic(&self, id: BlockId, budget: u32) -> Option<u32> {
        let block = self.blocks.get(id);
        if block.kind != BlockKind::Thunk
            || block.is_recursive
            || weight(block) > 2 * MAX_INLINED_WEIGHT
        {
            return None;
        }
        let (primitive, mut arguments) = (self.called_primitive(id)?, 0);
        let mut left = budget.checked_sub(PRIMITIVE_COST + block.captures)?;
        let is_number = |operand: Operand| match operand {
            Operand::Global(block) => self.constant_of(block).is_some(),
            Operand::Slot(_) => true,
        };
        for instruction in self.blocks.instructions(id) {
            if instruction.opcode == Opcode::Make {
                let (inner, mut operands) = instruction.closure();
                operands.all(is_number).then_some(())?;
                left -= self.cost_of_arithmetic(inner, left)?;
            } else if instruction.opcode == Opcode::Push {
                is_number(instruction.operand()).then_some(())?;
                arguments += 1;
            }
        }
        (arguments == primitive.arity()).then_some(budget - left)
    }

    /// Emits the arithmetic of the thunk block `id`, and returns the integer register with its result.
    /// `captures` are the cells with the bits of its captures. [`Self::cost_of_arithmetic`] must have
    /// accepted the block.
    fn compute_thunk(
        &mut self,
        path: &mut Path,
        id: BlockId,
        captures: &[Cell],
        exit: &Fallback,
    ) -> Cell {
        let mut slots = BumpVec::from_iter_in(captures.iter().copied(), path.arena());
        let mut arguments = [self.constant(0); 2];
        let steps = self
            .blocks
            .instructions(id)
            .map(|instruction| match instruction.opcode {
                Opcode::Make => (
                    Some(instruction.closure().0),
                    Vec::from_iter(instruction.closure().1),
                ),
                _ => (None, vec![instruction.operand()]),
            });
        let mut steps = Vec::from_iter(steps);
        steps.pop();
        for (made, operands) in steps {
            let cell = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize - 1],
                Operand::Global(block) => self.constant_of(block).expect("it is a number"),
            };
            let cells = Vec::from_iter(operands.into_iter().map(cell));
            match made {
                Some(inner) => slots.push(self.compute_thunk(path, inner, &cells, exit)),
                None => arguments = [cells[0], arguments[0]],
            }
        }
        let primitive = self.called_primitive(id).expect("the block has a cost");
        self.compute(path, primitive, arguments, exit)
    }
}
