//! What the linker knows at one point on a path through the code.
//!
//! Closures and arguments are only *promised* here. They cost an allocation or a push when, and if,
//! they escape to code that the linker cannot see.

use super::code::Code;
use super::layout::{Cell, header_of};
use super::ops::Family;
use crate::bytecode::BlockId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    Cell(Cell),
    /// A position in the path's list of closures.
    Closure(u32),
}

#[derive(Clone)]
struct Closure {
    block: BlockId,
    /// Positions in `Path::captures`. They refer only to earlier closures.
    captures: std::ops::Range<u32>,
    /// The register that holds it, once it has been allocated.
    placed: Option<Cell>,
}

#[derive(Clone, Default)]
pub struct Path {
    closures: Vec<Closure>,
    captures: Vec<Value>,
    /// Arguments on top of the real stack; the first argument is last.
    pub arguments: Vec<Value>,
    /// Registers that are known to hold a function of this block.
    pub known: Vec<(Cell, BlockId)>,
    /// Blocks that this path has inlined from outside. A second time would unroll a loop.
    pub inlined: Vec<BlockId>,
    /// Registers are written once on each path, so this many are in use.
    pub registers: u32,
    pub budget: u32,
    /// Whether the real stack is known to have no arguments.
    pub is_at_frame: bool,
}

impl Path {
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + 20 * self.closures.len()
            + 8 * (self.captures.len() + self.arguments.len() + self.known.len())
            + 128
    }

    /// The first of `count` unused registers.
    pub fn fresh(&mut self, count: u32, code: &Code) -> Cell {
        self.registers += count;
        assert!(
            self.registers <= code.registers,
            "a path's budget bounds its registers"
        );
        self.registers - count
    }

    pub fn promise(&mut self, block: BlockId, captures: impl Iterator<Item = Value>) -> Value {
        let start = self.captures.len() as u32;
        self.captures.extend(captures);
        self.closures.push(Closure {
            block,
            captures: start..self.captures.len() as u32,
            placed: None,
        });
        Value::Closure(self.closures.len() as u32 - 1)
    }

    /// `value`, as a cell if it has been allocated.
    pub fn resolve(&self, value: Value) -> Value {
        match value {
            Value::Closure(at) => self.closures[at as usize].placed.map_or(value, Value::Cell),
            Value::Cell(_) => value,
        }
    }

    pub fn block(&self, closure: u32) -> BlockId {
        self.closures[closure as usize].block
    }

    pub fn captures(&self, closure: u32) -> &[Value] {
        let range = &self.closures[closure as usize].captures;
        &self.captures[range.start as usize..range.end as usize]
    }

    /// For each closure, whether it is still only promised and `roots` lead to it.
    fn reachable(&self, roots: impl Iterator<Item = Value>) -> Vec<bool> {
        let mut reached = vec![false; self.closures.len()];
        let mark = |reached: &mut [bool], value: Value| {
            if let Value::Closure(at) = self.resolve(value) {
                reached[at as usize] = true;
            }
        };
        roots.for_each(|root| mark(&mut reached, root));
        for at in (0..reached.len()).rev() {
            if reached[at] {
                self.captures(at as u32)
                    .iter()
                    .for_each(|capture| mark(&mut reached, *capture));
            }
        }
        reached
    }

    pub fn arguments_refer_to(&self, closure: u32) -> bool {
        self.reachable(self.arguments.iter().copied())[closure as usize]
    }

    /// The registers that the arguments need.
    pub fn live_registers(&self) -> Vec<Cell> {
        let reached = self.reachable(self.arguments.iter().copied());
        let captures = (0..)
            .zip(reached)
            .filter(|(_, reached)| *reached)
            .flat_map(|(at, _)| self.captures(at));
        let cells =
            self.arguments
                .iter()
                .chain(captures)
                .filter_map(|value| match self.resolve(*value) {
                    Value::Cell(cell) if cell < self.registers => Some(cell),
                    _ => None,
                });
        let mut cells: Vec<Cell> = cells.collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// Emits the allocation of everything that `roots` lead to.
    pub fn place(&mut self, roots: &[Value], code: &mut Code) {
        for (at, reached) in (0..).zip(self.reachable(roots.iter().copied())) {
            if reached {
                let destination = self.fresh(1, code);
                code.emit_list(
                    Family::MAKE,
                    &[destination, header_of(self.block(at))],
                    self.cells(self.captures(at)),
                );
                self.closures[at as usize].placed = Some(destination);
            }
        }
    }

    /// The cell of a value that has been placed.
    pub fn cell(&self, value: Value) -> Cell {
        match self.resolve(value) {
            Value::Cell(cell) => cell,
            Value::Closure(_) => unreachable!("the value was placed"),
        }
    }

    pub fn cells(&self, values: &[Value]) -> impl ExactSizeIterator<Item = Cell> {
        values.iter().map(|value| self.cell(*value))
    }

    /// The block of the closure in a register, if this path made it or has tested it.
    pub fn block_in(&self, cell: Cell) -> Option<BlockId> {
        let made = || {
            self.closures
                .iter()
                .find(|closure| closure.placed == Some(cell))
                .map(|closure| closure.block)
        };
        self.known
            .iter()
            .find(|known| known.0 == cell)
            .map(|known| known.1)
            .or_else(made)
    }
}
