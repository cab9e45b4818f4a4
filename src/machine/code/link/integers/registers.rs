//! Unboxing small integers into integer registers, emitting arithmetic on them, and boxing the results.

use bumpalo::collections::Vec as BumpVec;

use crate::bytecode::BlockId;
use crate::machine::code::integers::{Operator, Role, selector_value};
use crate::machine::code::link::path::{Path, SavedPath, Value};
use crate::machine::code::link::state::{BranchStub, Linker};
use crate::machine::code::ops::{Arithmetic, Unpack};
use crate::machine::memory::layout::{Address, Cell};
use crate::primitives::Primitive;
use crate::primitives::library::CONSTANTS;

/// What to do if an `Arithmetic` operation fails: continue the saved `path` by entering `target`. `live`
/// lists the registers which that branch needs.
pub struct Fallback<'a> {
    path: SavedPath,
    target: Value,
    live: BumpVec<'a, Cell>,
}

impl Linker<'_> {
    pub(in crate::machine::code::link) fn global(&self, block: BlockId) -> Value {
        Value::Cell(self.globals.cell(block))
    }

    fn small_block(&self) -> BlockId {
        self.blocks
            .integers
            .as_ref()
            .expect("only a program with primitives comes here")
            .small
    }

    /// Returns the cell with the bits of the constant `value`, which must be -1, 0 or 1.
    pub(super) fn constant(&self, value: i64) -> Cell {
        self.globals.bits_of(CONSTANTS[(value + 1) as usize])
    }

    /// Returns the cell with the bits of `block`, if `block` is a global whose value is a small integer.
    pub(super) fn constant_of(&self, block: BlockId) -> Option<Cell> {
        match selector_value(block) {
            Some(value) => Some(self.constant(value)),
            None => {
                (self.blocks.integers.as_ref()?.value(block)).map(|_| self.globals.bits_of(block))
            }
        }
    }

    pub(super) fn is_small(&self, path: &Path, value: Value) -> bool {
        let block = self.block_of_value(path, path.resolve(value));
        block.is_some_and(|id| {
            self.blocks.role(id) == Some(Role::Small) || self.constant_of(id).is_some()
        })
    }

    /// Returns the integer register that holds `value`, if `value` is a small integer whose object is still
    /// virtual.
    pub(in crate::machine::code::link) fn unboxed(
        &self,
        path: &Path,
        value: Value,
    ) -> Option<Cell> {
        let closure_id = path.unplaced(value)?;
        (self.blocks.role(path.block(closure_id)) == Some(Role::Small))
            .then(|| path.cell(path.captures(closure_id)[0]))
    }

    /// Returns the cell with the bits of `value`, which must be [known to be small](Self::is_small). If
    /// `value` is neither unboxed nor a constant, this emits an `Unpack` that loads its bits into an integer
    /// register.
    pub(super) fn bits(&mut self, path: &mut Path, value: Value) -> Cell {
        let value = path.resolve(value);
        let constant = self
            .block_of_value(path, value)
            .and_then(|id| self.constant_of(id));
        self.unboxed(path, value).or(constant).unwrap_or_else(|| {
            let (to, closure) = (path.fresh_integer(&self.code), path.cell(value));
            self.code.emit(
                Unpack {
                    to,
                    closure,
                    count: 2,
                },
                [],
            );
            to
        })
    }

    /// Returns a virtual closure for the small integer in `register`. The object is allocated only if it
    /// escapes.
    pub(in crate::machine::code::link) fn boxed(&self, path: &mut Path, register: Cell) -> Value {
        Value::Virtual(path.add_virtual(self.small_block(), register.row(2).map(Value::Cell)))
    }

    /// Emits the allocation of each unboxed integer that can be reached from `roots`. This is needed before a
    /// `Frame`, which can save only references.
    pub(in crate::machine::code::link) fn box_integers(
        &mut self,
        path: &mut Path,
        roots: &[Value],
    ) {
        if self.blocks.integers.is_some() {
            let reached = path.reachable(roots.iter().copied());
            let values = path
                .virtuals()
                .filter(|it| reached[it.index()])
                .map(Value::Virtual);
            let unboxed = values.filter(|value| self.unboxed(path, *value).is_some());
            let unboxed = BumpVec::from_iter_in(unboxed, path.arena());
            self.place(path, &unboxed);
        }
    }

    /// Saves the current state of `path`, and returns a [`Fallback`] that continues from that state by
    /// entering `target`.
    pub(super) fn exit<'a>(&mut self, path: &Path<'a>, target: Value) -> Fallback<'a> {
        Fallback {
            path: self.saved_paths.put(path),
            target,
            live: path.live_registers(&[target]),
        }
    }

    /// Emits an `Arithmetic` operation, and returns the integer register with its result. If the operation
    /// fails, control takes `exit`. `exit` may be `None` only if `operator` cannot fail on these operands.
    pub(super) fn operate(
        &mut self,
        path: &mut Path,
        operator: Operator,
        [left, right]: [Cell; 2],
        exit: Option<&Fallback>,
    ) -> Cell {
        let to = path.fresh_integer(&self.code);
        let operation = Arithmetic {
            operator: operator as u32,
            to,
            left,
            right,
            otherwise: Address::NONE,
        };
        let at = self.code.emit(
            operation,
            exit.map_or(&[][..], |exit| &exit.live).iter().copied(),
        );
        self.waiting_stubs
            .extend(exit.map(|exit| BranchStub::Failed(at, exit.path.clone(), exit.target)));
        to
    }

    /// Emits the arithmetic for `primitive` on the operands `a` and `b`, and returns the integer register
    /// with the result. The primitive must [give an integer](Primitive::gives_integer). Any failure takes
    /// `exit`.
    pub(super) fn compute(
        &mut self,
        path: &mut Path,
        primitive: Primitive,
        [a, b]: [Cell; 2],
        exit: &Fallback,
    ) -> Cell {
        let (one, minus_one) = (self.constant(1), self.constant(-1));
        let (operator, operands) = match primitive {
            Primitive::Next => (Operator::Add, [a, one]),
            Primitive::Previous => (Operator::Subtract, [a, one]),
            Primitive::Complement => (Operator::Xor, [a, minus_one]),
            Primitive::Twice => (Operator::Add, [a, a]),
            Primitive::TwicePlus => (
                Operator::Or,
                [self.compute(path, Primitive::Twice, [a, b], exit), one],
            ),
            Primitive::Sum => (Operator::Add, [a, b]),
            Primitive::SumPlus => (
                Operator::Add,
                [self.compute(path, Primitive::Sum, [a, b], exit), one],
            ),
            Primitive::Difference => (Operator::Subtract, [a, b]),
            Primitive::Product => (Operator::Multiply, [a, b]),
            Primitive::Quotient => (Operator::Quotient, [a, b]),
            Primitive::Remainder => (Operator::Remainder, [a, b]),
            Primitive::And => (Operator::And, [a, b]),
            Primitive::Or => (Operator::Or, [a, b]),
            Primitive::Xor => (Operator::Xor, [a, b]),
            Primitive::ShiftLeft => (Operator::ShiftLeft, [b, a]),
            Primitive::ShiftRight => (Operator::ShiftRight, [b, a]),
            _ => unreachable!("{primitive:?} gives no integer"),
        };
        let may_fail = !matches!(operator, Operator::And | Operator::Or | Operator::Xor);
        self.operate(path, operator, operands, may_fail.then_some(exit))
    }
}
