//! Linking a call of a primitive, of a primitive's definition, or of an integer. An integer is called with
//! its four cases, as in `n if_zero if_minus if_even if_odd`.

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
    /// Links the call of `target`, whose block `id` has the special `role`. A primitive or a small integer is
    /// inlined if it has all its arguments and the budget allows. Returns the value that the path enters
    /// next, or `None` if the path has ended with a call or a jump.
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

    /// Inlines a call of `primitive`, whose arguments are all pending on `path`: guards the operands, and
    /// emits the arithmetic. If an operand is a virtual thunk, it begins to run that thunk instead, and the
    /// path comes back to the primitive afterwards. Returns the value that the path enters next, or `None` if
    /// the path has ended.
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
        // An operand that is not small here is a large integer, and the primitive is `IsZero`, because only
        // `IsZero` and `Force` skip the guard for one. A large integer is never 0.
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
            // The second operand of `LongDivision` is the divisor negated. Its definition divides correctly
            // only if neither the dividend nor the divisor is negative, so the definition runs in any other
            // case.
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

    /// Inlines the call `integer if_zero if_minus if_even if_odd`, where `integer` is small and the four
    /// cases are pending on `path`. The cases for 0, -1 and odd numbers become stubs. The path itself goes on
    /// with the even case: this returns `if_even`, with half of `integer` as its pending argument.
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

    /// Emits the start of the body of the definition of `primitive`, whose arguments are in the registers 1,
    /// 2, …. It is a `Compute`, with which the machine tries to compute the result directly. For a primitive
    /// of two operands, code follows that evaluates the second and goes back to the `Compute`.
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
