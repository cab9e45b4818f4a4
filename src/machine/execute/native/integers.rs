//! Code generation for arithmetic on unboxed integers.
//!
//! The interpreter keeps an unboxed integer in two 32-bit cells. Native code keeps it in one 64-bit processor
//! register, which `RegisterState` records as holding the first of those cells.

use bytemuck::Contiguous;
use rustc_hash::FxHashMap;

use super::backend::{Backend, Integer, Register};
use super::translator::{PendingBranch, RegisterState, Translator};
use crate::machine::code::integers::Operator;
use crate::machine::code::ops::{Arithmetic, Op};
use crate::machine::memory::layout::{Address, Cell};

const SCRATCH: Register = Register::SCRATCH;

impl<B: Backend> Translator<'_, B> {
    fn integer(&self, cell: Cell, state: &RegisterState) -> Integer {
        let constant = self
            .globals
            .integer_at(cell)
            .and_then(|value| i32::try_from(value).ok());
        let register = state.register_of(cell).map(Integer::Register);
        constant
            .map(Integer::Constant)
            .or(register)
            .unwrap_or(Integer::Cell(cell))
    }

    pub(super) fn write_arithmetic(
        &mut self,
        at: Address,
        operation: &Arithmetic,
        next: Address,
        state: &mut RegisterState,
    ) {
        let operator = Operator::from_integer(operation.operator).expect("the linker wrote it");
        let if_failed = match operation.otherwise {
            Address::NONE if !self.is_needed(operation.to, next) => return,
            Address::NONE => None,
            otherwise if self.is_linked(otherwise) => {
                Some(self.defer(PendingBranch::Path(otherwise), *state))
            }
            _ => Some(self.defer(PendingBranch::SideExit(at), *state)),
        };
        let operands = [operation.left, operation.right].map(|cell| self.integer(cell, state));
        self.out.arithmetic(operator, operands, if_failed);
        self.define(operation.to, next, None, state, |out, to| {
            out.copy_integer(to, SCRATCH)
        });
    }

    /// Recognises operations at `start` that only unbox integers and then jump back to a `Case`. The linker
    /// emits those after a `Resume`, because integers are boxed while a thunk is evaluated.
    ///
    /// Returns a map from the cell of each box to its integer register, and the address of the `Case`. For
    /// any other operations, returns an empty map and `start`.
    pub(super) fn unboxings(&self, start: Address) -> (FxHashMap<Cell, Cell>, Address) {
        let (mut at, mut found) = (start, FxHashMap::default());
        loop {
            match self.code.decode(at) {
                (Op::Unpack(unpack, _), next) if self.code.is_integer_register(unpack.to) => {
                    found.insert(unpack.closure, unpack.to);
                    at = next;
                }
                (Op::Goto(goto, _), _) if goto.target < start => return (found, goto.target),
                _ => return (FxHashMap::default(), start),
            }
        }
    }
}
