//! Guards. A *guard* is a `Case` that checks that an object is a small integer. Its first arm is for small
//! integers, and continues the path. Its other branches are linked when they are first taken.

use bumpalo::Bump;

use crate::bytecode::BlockKind;
use crate::machine::code::integers::{Operator, Role, selector_value};
use crate::machine::code::link::path::{Path, Value};
use crate::machine::code::link::state::{BranchStub, Guard, GuardPurpose, Linker};
use crate::machine::code::ops::{Arm, Case};
use crate::machine::code::tuning::CASE_COST;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::Address;
use crate::primitives::library;
use crate::primitives::{Primitive, Shortcut};

impl Linker<'_> {
    /// Emits a guard on `value`, and returns true. The rest of the path then knows that `value` is a small
    /// integer, and the guard's failing branch enters `failure`. If the block of `value` is already known and
    /// is not a thunk, this emits no guard, and returns whether `value` is a small integer.
    pub(super) fn guard(
        &mut self,
        path: &mut Path,
        value: Value,
        failure: Value,
        purpose: GuardPurpose,
    ) -> bool {
        let is_other = |this: &Self, path: &Path| {
            let block = this.block_of_value(path, path.resolve(value));
            block.is_some_and(|id| this.blocks.get(id).kind != BlockKind::Thunk)
        };
        if !is_other(self, path) {
            self.place(path, &[value]);
        }
        // The check is repeated because `place` may have run `value` as a cheap thunk, and so found its
        // block.
        if is_other(self, path) {
            return self.is_small(path, value);
        }
        path.state.budget = path.state.budget.saturating_sub(CASE_COST);
        let (object, fields) = (path.cell(value), path.fresh(2, &self.code));
        let (at, saved) = (self.code.here(), self.saved_paths.put(path));
        let stub = BranchStub::Guard(Guard {
            at,
            path: saved,
            failure,
            purpose,
        });
        self.emit_case(path, object, fields, stub, &[failure]);
        let small = self
            .blocks
            .integers
            .as_ref()
            .expect("there are primitives")
            .small;
        let arm = Arm {
            header: self.blocks.header(small),
            code: self.code.here(),
        };
        self.code.operation_mut::<Case>(at).arms[0] = arm;
        path.known.push((object, small));
        true
    }

    /// Emits a test and a branch for each value of the first operand for which the definition of `primitive`
    /// would not evaluate the second. For example, `product 0 b` must give 0 without evaluating `b`. The
    /// operand that is evaluated first must be known to be a small integer.
    pub(super) fn take_shortcuts(&mut self, path: &mut Path, primitive: Primitive) {
        if primitive.shortcuts().is_empty() {
            return;
        }
        let first = self.bits(path, path.argument(primitive.evaluation_order()[0]));
        for &(value, shortcut) in primitive.shortcuts() {
            let operands = [first, self.constant(value)];
            if self
                .globals
                .integer_at(first)
                .is_some_and(|known| known != value)
            {
                continue;
            }
            let mut other = path.clone();
            let target = match shortcut {
                Shortcut::Definition => self.global(library::definition(primitive)),
                Shortcut::Argument(position) => {
                    other
                        .arguments
                        .truncate(path.arguments.len() - primitive.arity());
                    path.argument(position)
                }
            };
            let exit = self.exit(&other, target);
            self.operate(path, Operator::FailIfEqual, operands, Some(&exit));
        }
    }

    /// Links the branch that `guard` needs for the object that it has just met, and returns the guard's
    /// address, so that the guard runs again. A thunk that is an operand is evaluated. A large integer, or
    /// the selector for 0 or -1, gets an arm. For anything else, the branch enters `guard.failure`.
    pub(in crate::machine::code::link) fn extend_guard(
        &mut self,
        guard: &Guard,
        heap: &Heap,
        arena: &Bump,
    ) -> Address {
        let (at, start) = (guard.at, self.code.here());
        let mut path = self.saved_paths.get(&guard.path, arena);
        let case = self.code.operation::<Case>(at).0;
        let (object, arms) = (case.object, case.linked_arms().len());
        let header = heap.header(heap.cell(object));
        let known = self.blocks.at(header).filter(|id| {
            selector_value(*id).is_some() || self.blocks.role(*id) == Some(Role::Large)
        });
        match (guard.purpose, self.code.is_thunk(header), known) {
            (GuardPurpose::Operand(primitive), true, _) => {
                if self.is_small(&path, path.argument(primitive.evaluation_order()[0])) {
                    self.take_shortcuts(&mut path, primitive);
                }
                self.add_evaluation(at, start, path.state, arena);
            }
            (purpose, _, Some(block)) => {
                self.code.operation_mut::<Case>(at).arms[arms] = Arm {
                    header,
                    code: start,
                };
                path.known.push((object, block));
                let target = match purpose {
                    GuardPurpose::Operand(primitive) => self.primitive(&mut path, primitive),
                    GuardPurpose::Speculation(_) => Some(guard.failure),
                };
                if let Some(target) = target {
                    self.follow(path, target);
                }
            }
            (purpose, is_thunk, _) => {
                if let GuardPurpose::Speculation(thunk) = purpose {
                    path.give_up_speculating(thunk);
                }
                let case = self.code.operation_mut::<Case>(at);
                if is_thunk {
                    case.if_thunk = start;
                } else {
                    (case.otherwise, case.patience, case.tries) = (start, 1, Case::CLOSED);
                }
                self.follow(path, guard.failure);
            }
        }
        at
    }
}
