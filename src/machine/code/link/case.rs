//! Filling in a `Case`, which is a polymorphic inline cache. A `Case` starts without branches, and the linker
//! adds each one when an object that needs it turns up at run time.
//!
//! ```text
//! at first:  case object=r1
//! later:     case object=r1 successor→L1 if_thunk=L2 otherwise=L3
//!            L1: the body of the successor, inlined
//!            L2: evaluate r1, and go back to the case
//!            L3: a general call of r1
//! ```
//!
//! An arm is added only for a function that can be inlined, a primitive, a small integer or a partial
//! application. A `Case` is *closed*, and gets no more arms, once it has `MAX_ARMS` of them or the linker has
//! inspected too many objects for it.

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
    /// Links the branch that the `Case` at `at` needs for the object that it has just met. A thunk gets the
    /// `if_thunk` branch. The first other object gets the `otherwise` branch, and later ones may get an arm.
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

    /// Emits the rest of the `if_thunk` branch of the `Case` at `at`. The branch begins at `start`, evaluates
    /// the thunk, and goes back to the `Case`. Only references can be saved on the stack, so each live
    /// unboxed integer is boxed before the evaluation, and unboxed again after it.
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

    /// Links the `otherwise` branch of the `Case` at `at`: a general call, for any value that has no arm.
    fn add_fallback(&mut self, at: Address, path: Path) {
        let start = self.code.here();
        let case = self.code.operation_mut::<Case>(at);
        (case.otherwise, case.patience) = (start, self.patience.unwrap_or(0));
        let object = Value::Cell(case.object);
        self.call(path, object);
    }

    /// Adds an arm for objects with this `header` to the `Case` at `at`. The arm inlines the block
    /// `function`. If `function` is `None`, the object is a partial application, and the arm enters its
    /// function with its argument.
    fn add_arm(&mut self, at: Address, header: Address, function: Option<BlockId>, mut path: Path) {
        let code = self.code.here();
        let has_fields = |header: Address| self.code.descriptor(header).references > 0;
        let arms = self.code.operation::<Case>(at).0.linked_arms();
        // Arms for objects with fields go before arms for objects without, because they match more often. For
        // example, a list has many list cells and only one end.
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

    /// Sets how many objects the `Case` at `at` sends to `otherwise` before the linker inspects another,
    /// which is twice as many each time. If the `Case` is full of arms, or has been inspected too often, this
    /// closes it, so that it gets no more arms.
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
        // Without arms or a branch for thunks, the `Case` always goes to `otherwise`, and no `Resume` comes
        // back to it. So a `Goto` can replace it.
        if arms == 0 && case.if_thunk == Address::NONE {
            let target = case.otherwise;
            self.code.overwrite(at, Goto { target });
        }
    }
}
