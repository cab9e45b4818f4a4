//! Giving a `Case` its branches as objects turn up.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, PathBudget, SavedPath, Value};
use super::state::Linker;
use crate::bytecode::BlockId;
use crate::machine::code::integers::Role;
use crate::machine::code::ops::{Arm, Case, Eval, Goto, MAX_ARMS, Resume, Unpack};
use crate::machine::code::tuning::{MAX_FRUITLESS_TRIES, MAX_TRIES};
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Address, Cell, header};

impl Linker<'_> {
    /// Adds to a `Case` what it needs for the object that it has just met.
    pub(super) fn extend_case(&mut self, at: Address, path: &SavedPath, heap: &Heap, arena: &Bump) {
        let case = *self.code.operation::<Case>(at).0;
        let found = heap.header(heap.cell(case.object));
        if self.code.is_thunk(found) {
            return self.add_evaluation(at, self.code.here(), path.state, arena);
        }
        let path = self.saved_paths.get(path, arena);
        if case.otherwise == Address::NONE {
            return self.add_fallback(at, path);
        }
        let function = self.blocks.at(found).filter(|id| {
            let is_computed = matches!(self.blocks.role(*id), Some(Role::Entry(_) | Role::Small));
            is_computed
                || !self.is_redirected(found)
                    && self.can_inline(&path, *id, Value::Cell(case.object))
        });
        if (function.is_some() || found == header::PARTIAL) && self.may_specialise() {
            self.add_arm(at, found, function, path);
        }
        self.wait_or_close(at);
    }

    /// Ends the branch for a thunk, which began at `start`: evaluate the thunk, and come back. Unboxed integers
    /// are boxed meanwhile.
    pub(super) fn add_evaluation(
        &mut self,
        at: Address,
        start: Address,
        mut state: PathBudget,
        arena: &Bump,
    ) {
        let (&Case { object, .. }, live) = self.code.operation::<Case>(at);
        let others = live
            .iter()
            .copied()
            .filter(|cell| *cell != object && !self.code.is_second_half(*cell));
        let mut saved = BumpVec::from_iter_in(others, arena);
        let mut boxes = BumpVec::new_in(arena);
        for register in &mut saved {
            if self.code.is_integer_register(*register) {
                let (bits, closure) = (*register, Cell(state.registers + boxes.len() as u32));
                self.make(
                    &mut state,
                    closure,
                    self.blocks.header_of(Role::Small),
                    bits.row(2),
                );
                boxes.push(Unpack {
                    to: bits,
                    closure,
                    count: 2,
                });
                *register = closure;
            }
        }
        assert!(state.registers + boxes.len() as u32 <= self.code.first_integer);
        state.saves(saved.len(), &self.code);
        self.code
            .emit(Eval { thunk: object }, saved.iter().copied());
        let resume = self.code.emit_gated(
            Resume {
                gate: self.code.closed_gate,
                to: object,
                next: at,
                is_at_frame: state.is_at_frame.into(),
            },
            saved,
        );
        if !boxes.is_empty() {
            self.code.operation_mut::<Resume>(resume).next = self.code.here();
            for unpack in boxes {
                self.code.emit(unpack, []);
            }
            self.code.emit(Goto { target: at }, []);
        }
        self.code.operation_mut::<Case>(at).if_thunk = start;
    }

    /// The branch for any value without an arm: the general call.
    fn add_fallback(&mut self, at: Address, path: Path) {
        let start = self.code.here();
        let case = self.code.operation_mut::<Case>(at);
        (case.otherwise, case.patience) = (start, self.patience.unwrap_or(0));
        let object = Value::Cell(case.object);
        self.call(path, object);
    }

    /// The branch for a small function, or with `None` for a partial application.
    fn add_arm(&mut self, at: Address, header: Address, function: Option<BlockId>, mut path: Path) {
        let code = self.code.here();
        let has_fields = |header: Address| self.code.descriptor(header).references > 0;
        let arms = self.code.operation::<Case>(at).0.linked_arms();
        // A list has many cells for each end, so those are tested first.
        let (count, ends) = (
            arms.len(),
            arms.iter().position(|arm| !has_fields(arm.header)),
        );
        let nth = ends.filter(|_| has_fields(header)).unwrap_or(count);
        let case = self.code.operation_mut::<Case>(at);
        case.arms.copy_within(nth..count, nth + 1);
        case.arms[nth] = Arm { header, code };
        let (object, fields) = (case.object, case.fields);
        let target = if let Some(id) = function {
            path.known.push((object, id));
            match self.blocks.role(id) {
                Some(_) => Value::Cell(object),
                None => self.inline(&mut path, id, Value::Cell(object), Some(fields)),
            }
        } else {
            path.arguments.push(Value::Cell(fields + 1));
            Value::Cell(fields)
        };
        self.follow(path, target);
    }

    /// Says when to look at the fallback again, if ever.
    fn wait_or_close(&mut self, at: Address) {
        let case = self.code.operation_mut::<Case>(at);
        case.tries += 1;
        case.patience = self.patience.unwrap_or(0).max(1) << case.tries;
        case.full_patience = case.patience;
        let arms = case.linked_arms().len();
        if arms < MAX_ARMS
            && case.tries
                < if arms == 0 {
                    MAX_FRUITLESS_TRIES
                } else {
                    MAX_TRIES
                }
        {
            return;
        }
        case.tries = Case::CLOSED;
        // No `Resume` refers to it, and it has nothing to choose.
        if arms == 0 && case.if_thunk == Address::NONE {
            let target = case.otherwise;
            self.code.overwrite(at, Goto { target });
        }
    }
}
