//! A path that enters a primitive, a definition or an integer.

use crate::bytecode::BlockId;
use crate::machine::code::integers::{Operator, Role};
use crate::machine::code::link::path::{Path, Value};
use crate::machine::code::link::state::{GuardPurpose, Linker};
use crate::machine::code::ops::{Compute, Eval, Resume};
use crate::machine::code::tuning::{CASE_COST, PRIMITIVE_COST};
use crate::machine::memory::layout::{Address, Cell};
use crate::primitives::Primitive;
use crate::primitives::library;

impl Linker<'_> {
    /// Goes on into `target`, whose block `id` has this `role`. Returns what the path enters next, unless it has ended.
    pub(in crate::machine::code::link) fn follow_role(
        &mut self,
        path: &mut Path,
        id: BlockId,
        role: Role,
        target: Value,
    ) -> Option<Value> {
        let can_run = path.arguments.len() >= self.blocks.get(id).arity as usize
            && path.state.budget >= PRIMITIVE_COST + 2 * CASE_COST;
        match role {
            Role::Entry(primitive) if can_run => return self.primitive(path, primitive),
            Role::Small if can_run => return Some(self.take_apart(path, target)),
            Role::Entry(_) => self.jump(path.clone(), id, target),
            _ => self.call(path.clone(), target),
        }
        None
    }

    /// Like [`Self::follow_role`], for a primitive that has all its arguments.
    pub(in crate::machine::code::link) fn primitive(
        &mut self,
        path: &mut Path,
        primitive: Primitive,
    ) -> Option<Value> {
        let [entry, definition] =
            [library::entry, library::definition].map(|block| self.global(block(primitive)));
        for (nth, &position) in primitive.evaluation_order().iter().enumerate() {
            let operand = path.argument(position);
            if let Some(thunk) = self.runnable_thunk(path, operand) {
                if nth == 1 {
                    self.take_shortcuts(path, primitive);
                }
                return Some(self.begin_thunk(path, thunk, entry));
            }
            let block = self.block_of_value(path, path.resolve(operand));
            if let Primitive::Force | Primitive::IsZero = primitive
                && block.and_then(|id| self.blocks.role(id)) == Some(Role::Large)
            {
                break;
            }
            if !self.is_small(path, operand)
                && !self.guard(path, operand, definition, GuardPurpose::Operand(primitive))
            {
                self.call(path.clone(), definition);
                return None;
            }
        }
        path.state.budget = path.state.budget.saturating_sub(PRIMITIVE_COST);
        let (first, last) = (path.argument(0), path.argument(primitive.arity() - 1));
        let before = path.clone();
        path.arguments
            .truncate(path.arguments.len() - primitive.arity());
        if primitive == Primitive::Force {
            path.arguments.push(first);
            return Some(last);
        }
        // A large integer is not 0, and no other primitive gets this far with one.
        if !self.is_small(path, first) {
            return Some(self.global(library::FALSE));
        }
        let a = self.bits(path, first);
        let b = match primitive.operand_count() {
            1 => self.constant(0),
            _ => self.bits(path, before.argument(1)),
        };
        if let Primitive::IsZero | Primitive::IsNegative | Primitive::IsLess = primitive {
            let is_zero = primitive == Primitive::IsZero;
            let operator = if is_zero {
                Operator::FailIfEqual
            } else {
                Operator::FailIfLess
            };
            let if_true = self.exit(path, self.global(library::TRUE));
            self.operate(path, operator, [a, b], Some(&if_true));
            return Some(self.global(library::FALSE));
        }
        let exit = self.exit(&before, definition);
        if primitive.gives_integer() {
            let result = self.compute(path, primitive, [a, b], &exit);
            return Some(self.boxed(path, result));
        }
        let (zero, is_long) = (self.constant(0), primitive == Primitive::LongDivision);
        let divisor = if is_long {
            // Its second operand is minus the divisor, and the definition is right only without signs.
            self.operate(path, Operator::FailIfLess, [a, zero], Some(&exit));
            self.operate(path, Operator::FailIfLess, [zero, b], Some(&exit));
            self.operate(path, Operator::Subtract, [zero, b], Some(&exit))
        } else {
            b
        };
        let quotient = self.operate(path, Operator::Quotient, [a, divisor], Some(&exit));
        let remainder = self.operate(path, Operator::Remainder, [a, divisor], None);
        let results = [quotient, remainder].map(|register| self.boxed(path, register));
        if is_long {
            path.arguments.extend(results.into_iter().rev());
            return Some(last);
        }
        Some(Value::Virtual(
            path.add_virtual(self.blocks.support.pair, results.into_iter()),
        ))
    }

    /// Branches on the outermost constructor of a small integer that has its four cases, and returns the case for even numbers.
    pub(in crate::machine::code::link) fn take_apart(
        &mut self,
        path: &mut Path,
        integer: Value,
    ) -> Value {
        path.state.budget -= PRIMITIVE_COST;
        let [if_zero, if_minus, if_even, if_odd] = [0, 1, 2, 3].map(|nth| path.argument(nth));
        path.arguments.truncate(path.arguments.len() - 4);
        let bits = self.bits(path, integer);
        for (value, case) in [(0, if_zero), (-1, if_minus)] {
            let exit = self.exit(path, case);
            self.operate(
                path,
                Operator::FailIfEqual,
                [bits, self.constant(value)],
                Some(&exit),
            );
        }
        let with_one = [bits, self.constant(1)];
        let half = self.operate(path, Operator::ShiftRight, with_one, None);
        let half = self.boxed(path, half);
        path.arguments.push(half);
        let exit = self.exit(path, if_odd);
        self.operate(path, Operator::FailIfAnyBitIsShared, with_one, Some(&exit));
        if_even
    }

    /// Emits what a definition's body starts with. Its arguments are in the registers from 1.
    pub(in crate::machine::code::link) fn emit_compute(&mut self, primitive: Primitive) {
        let compute = Compute {
            primitive: primitive as u32,
            definition: Address::NONE,
        };
        let at = self.code.emit(compute, []);
        if let [_, second] = *primitive.evaluation_order() {
            let thunk = Cell(1 + second as u32);
            let saved = Vec::from_iter(
                Cell(1)
                    .row(primitive.arity() as u32)
                    .filter(|cell| *cell != thunk),
            );
            self.code.emit(Eval { thunk }, saved.iter().copied());
            let gate = self.code.closed_gate;
            self.code.emit_gated(
                Resume {
                    gate,
                    to: thunk,
                    next: at,
                    is_at_frame: 0,
                },
                saved,
            );
        }
        self.code.operation_mut::<Compute>(at).definition = self.code.here();
    }
}
