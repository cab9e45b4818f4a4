//! What the linker knows at one point on a path through the code.
//!
//! Closures and arguments are only *promised* here. They cost an allocation or a push when, and if,
//! they escape to code that the linker cannot see.

use crate::bytecode::BlockId;
use crate::machine::code::{Code, PATH_BUDGET};
use crate::machine::layout::Cell;

const MAX_BUNDLE_WORDS: u32 = 40;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    Cell(Cell),
    /// A position in the path's list of closures.
    Closure(u32),
}

/// A thunk, last, with the closures that only it refers to. It is allocated as one object.
///
/// Bracket abstraction lifts every partial call out of the lambdas around it. Bundles put such
/// calls back together, in just those cases where nothing turns out to share them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bundle {
    closures: Vec<(BlockId, Vec<Value>)>,
    /// How many values it captures. They are its registers from 1.
    pub registers: u32,
}

impl Bundle {
    pub fn bytes(&self) -> usize {
        64 + self
            .closures
            .iter()
            .map(|(_, captures)| 48 + 8 * captures.len())
            .sum::<usize>()
    }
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
    /// How many bundles lead here. Without a bound, each could go on to make a new kind.
    pub generation: u32,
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

    /// What must be allocated for `roots`, oldest last. Each group ends in a closure to allocate.
    /// Any before it are closures that only that thunk refers to, which can wait until it runs.
    pub fn groups(
        &self,
        roots: &[Value],
        mut max_bundles: usize,
        can_hold_others: impl Fn(BlockId) -> bool,
    ) -> Vec<Vec<u32>> {
        const SEVERAL: usize = usize::MAX;
        // The arguments that stay promised use closures too, but need none allocated.
        const ARGUMENTS: usize = usize::MAX - 1;
        // For each closure, the group that refers to it.
        let mut users: Vec<Option<usize>> = vec![None; self.closures.len()];
        let note = |users: &mut [Option<usize>], value: Value, user: usize| {
            if let Value::Closure(at) = self.resolve(value) {
                let earlier = users[at as usize].filter(|earlier| *earlier != user);
                users[at as usize] = Some(if earlier.is_some() { SEVERAL } else { user });
            }
        };
        roots
            .iter()
            .for_each(|root| note(&mut users, *root, SEVERAL));
        self.arguments
            .iter()
            .for_each(|argument| note(&mut users, *argument, ARGUMENTS));
        let mut groups: Vec<(Vec<u32>, u32)> = Vec::new();
        for at in (0..self.closures.len() as u32).rev() {
            let Some(mut user) = users[at as usize] else {
                continue;
            };
            let words = 2 + self.captures(at).len() as u32;
            match groups.get_mut(user) {
                None if user == ARGUMENTS => {}
                Some((members, size))
                    if *size + words <= MAX_BUNDLE_WORDS
                        && (members.len() > 1
                            || max_bundles > 0 && can_hold_others(self.block(members[0]))) =>
                {
                    max_bundles -= usize::from(members.len() == 1);
                    members.push(at);
                    *size += words;
                }
                _ => {
                    user = groups.len();
                    groups.push((vec![at], words));
                }
            }
            self.captures(at)
                .iter()
                .for_each(|capture| note(&mut users, *capture, user));
        }
        groups
            .into_iter()
            .map(|(members, _)| members.into_iter().rev().collect())
            .collect()
    }

    /// A group as a bundle, and the registers that it must capture.
    pub fn bundle(&self, group: &[u32]) -> (Bundle, Vec<Cell>) {
        let mut registers: Vec<Cell> = Vec::new();
        let mut inside = |value: &Value| match self.resolve(*value) {
            Value::Closure(at) => {
                Value::Closure(group.partition_point(|member| *member < at) as u32)
            }
            Value::Cell(cell) if cell < self.registers => {
                if !registers.contains(&cell) {
                    registers.push(cell);
                }
                Value::Cell(
                    1 + registers.iter().take_while(|known| **known != cell).count() as Cell,
                )
            }
            global => global,
        };
        let closures = group
            .iter()
            .map(|at| {
                (
                    self.block(*at),
                    self.captures(*at).iter().map(&mut inside).collect(),
                )
            })
            .collect();
        (
            Bundle {
                closures,
                registers: registers.len() as u32,
            },
            registers,
        )
    }

    /// The path on which a bundle's thunk runs, and that thunk.
    pub fn inside(bundle: &Bundle, generation: u32) -> (Self, u32) {
        let budget = PATH_BUDGET - 2 * MAX_BUNDLE_WORDS;
        let mut path = Self {
            registers: 1 + bundle.registers,
            budget,
            is_at_frame: true,
            generation,
            ..Self::default()
        };
        for (block, captures) in &bundle.closures {
            path.promise(*block, captures.iter().copied());
        }
        (path, bundle.closures.len() as u32 - 1)
    }

    /// Notes that a closure is being allocated, and returns the register for it.
    pub fn settle(&mut self, closure: u32, code: &Code) -> Cell {
        let register = self.fresh(1, code);
        *self.closures[closure as usize].placed.insert(register)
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
