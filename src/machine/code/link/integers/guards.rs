//! A *guard* is a `Case` whose first arm is for small integers. Its other branches are linked when they are first taken.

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
    /// Emits a guard, after which `value` is small. Returns false instead if `value` is known to be something else.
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
        // A cheap thunk may have turned out to be a known value.
        if is_other(self, path) {
            return self.is_small(path, value);
        }
        path.state.budget = path.state.budget.saturating_sub(CASE_COST);
        let (object, fields) = (path.cell(value), path.fresh(2, &self.code));
        let (at, saved) = (self.code.here(), self.saved_paths.put(path));
        let site = BranchStub::Guard(Guard {
            at,
            path: saved,
            failure,
            purpose,
        });
        self.emit_case(path, object, fields, site, &[failure]);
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

    /// Branches off wherever the definition would not evaluate its second operand. The first must be small.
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

    /// Adds to a guard what it needs for the object that it has just met, and returns the guard's address.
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
