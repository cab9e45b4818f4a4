//! What the linker knows at one point on a path through the code.
//!
//! Closures and arguments are only *promised* here. They cost an allocation or a push when, and if,
//! they escape to code that the linker cannot see.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::bytecode::BlockId;
use crate::machine::code::Code;
use crate::machine::memory::PIECE_WORDS;
use crate::machine::memory::layout::{Cell, frame};

/// A position in a path's list of promised closures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VirtualId(pub u32);

impl VirtualId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Cell(Cell),
    Virtual(VirtualId),
}

#[derive(Clone, Copy)]
struct VirtualClosure {
    block: BlockId,
    /// The start and end of its part of `Path::captures`. They refer only to earlier closures.
    captures: [u32; 2],
    /// The register that holds it once it has been allocated, or any other value that has replaced it.
    replaced: Option<Value>,
    /// False for a thunk whose arithmetic has been tried, or that is running.
    may_speculate: bool,
}

/// A thunk that the path is running, for which it has set aside what it was about to do.
#[derive(Clone, Copy)]
struct Suspension {
    thunk: VirtualId,
    /// Where in `Path::set_aside` its arguments start. What they were for comes after them.
    start: u32,
}

/// What a path has used, and may still use.
#[derive(Clone, Copy, Default)]
pub struct PathBudget {
    /// Registers are written once on each path, so this many are in use.
    pub registers: u32,
    /// Likewise the integer registers.
    pub integers: u32,
    /// The cells from this one on refer to globals.
    pub first_global: u32,
    /// How much more it may inline.
    pub budget: u32,
    /// Whether the real stack is known to have no arguments.
    pub is_at_frame: bool,
    /// How many bundles lead here. Without a bound, each could go on to make a new kind.
    pub generation: u32,
    /// The words that it has allocated and pushed, which must stay within the reach.
    pub allocated: u32,
    pub pushed: u32,
}

impl PathBudget {
    /// Notes words that the code allocates. The engines rely on this check, and make none.
    pub fn allocates(&mut self, words: u32, code: &Code) {
        self.allocated += words;
        assert!(
            self.allocated as usize <= code.headroom,
            "a path's budget bounds what it allocates"
        );
    }

    /// Notes words that the code pushes, with room for the frame that a thunk's entry may have pushed.
    pub fn pushes(&mut self, words: usize, code: &Code) {
        self.pushed += words as u32;
        assert!(
            self.pushed as usize + frame::WORDS <= code.headroom,
            "a path's budget bounds what it pushes"
        );
    }

    /// Notes registers that the code saves under a frame.
    pub fn saves(&mut self, registers: usize, code: &Code) {
        assert!(
            registers < PIECE_WORDS,
            "the collector must not part registers from their frame"
        );
        self.pushes(registers + frame::WORDS, code);
    }
}

#[derive(Clone)]
pub struct Path<'a> {
    closures: BumpVec<'a, VirtualClosure>,
    captures: BumpVec<'a, Value>,
    /// Arguments on top of the real stack; the first argument is last.
    pub arguments: BumpVec<'a, Value>,
    /// Registers that are known to hold a function of this block.
    pub known: BumpVec<'a, (Cell, BlockId)>,
    /// Blocks that this path has inlined from outside. A second time would unroll a loop.
    pub inlined: BumpVec<'a, BlockId>,
    /// The innermost is last.
    suspensions: BumpVec<'a, Suspension>,
    set_aside: BumpVec<'a, Value>,
    pub state: PathBudget,
}

/// Paths that wait for their branch to be taken, with their lists end to end.
#[derive(Default)]
pub struct SavedPaths {
    closures: Vec<VirtualClosure>,
    values: Vec<Value>,
    known: Vec<(Cell, BlockId)>,
    inlined: Vec<BlockId>,
    suspensions: Vec<Suspension>,
}

#[derive(Clone)]
pub struct SavedPath {
    closures: Range<u32>,
    captures: Range<u32>,
    arguments: Range<u32>,
    known: Range<u32>,
    inlined: Range<u32>,
    suspensions: Range<u32>,
    set_aside: Range<u32>,
    pub state: PathBudget,
}

impl SavedPaths {
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.closures)
            + size_of_val(&*self.values)
            + size_of_val(&*self.known)
            + size_of_val(&*self.inlined)
            + size_of_val(&*self.suspensions)
    }

    pub fn put(&mut self, path: &Path) -> SavedPath {
        fn append<T: Copy>(all: &mut Vec<T>, list: &[T]) -> Range<u32> {
            all.extend_from_slice(list);
            (all.len() - list.len()) as u32..all.len() as u32
        }
        SavedPath {
            closures: append(&mut self.closures, &path.closures),
            captures: append(&mut self.values, &path.captures),
            arguments: append(&mut self.values, &path.arguments),
            known: append(&mut self.known, &path.known),
            inlined: append(&mut self.inlined, &path.inlined),
            suspensions: append(&mut self.suspensions, &path.suspensions),
            set_aside: append(&mut self.values, &path.set_aside),
            state: path.state,
        }
    }

    pub fn get<'a>(&self, saved: &SavedPath, arena: &'a Bump) -> Path<'a> {
        fn copy<'a, T: Copy>(all: &[T], range: &Range<u32>, arena: &'a Bump) -> BumpVec<'a, T> {
            let mut list = BumpVec::with_capacity_in(range.len() + SPARE_ITEMS, arena);
            list.extend_from_slice_copy(&all[range.start as usize..range.end as usize]);
            list
        }
        Path {
            closures: copy(&self.closures, &saved.closures, arena),
            captures: copy(&self.values, &saved.captures, arena),
            arguments: copy(&self.values, &saved.arguments, arena),
            known: copy(&self.known, &saved.known, arena),
            inlined: copy(&self.inlined, &saved.inlined, arena),
            suspensions: copy(&self.suspensions, &saved.suspensions, arena),
            set_aside: copy(&self.values, &saved.set_aside, arena),
            state: saved.state,
        }
    }
}

/// Room that lets most lists do without growing.
const SPARE_ITEMS: usize = 32;

pub fn list_in<T>(arena: &Bump) -> BumpVec<'_, T> {
    BumpVec::with_capacity_in(SPARE_ITEMS, arena)
}

impl<'a> Path<'a> {
    pub fn new(state: PathBudget, arena: &'a Bump) -> Self {
        Self {
            closures: list_in(arena),
            captures: list_in(arena),
            arguments: list_in(arena),
            known: list_in(arena),
            inlined: list_in(arena),
            suspensions: BumpVec::new_in(arena),
            set_aside: BumpVec::new_in(arena),
            state,
        }
    }

    pub fn arena(&self) -> &'a Bump {
        self.closures.bump()
    }

    /// The first of `count` unused registers.
    pub fn fresh(&mut self, count: u32, code: &Code) -> Cell {
        self.state.registers += count;
        assert!(
            self.state.registers <= code.first_integer,
            "a path's budget bounds its registers"
        );
        Cell(self.state.registers - count)
    }

    /// The first cell of an unused integer register.
    pub fn fresh_integer(&mut self, code: &Code) -> Cell {
        self.state.integers += 1;
        code.integer_register(self.state.integers - 1)
    }

    pub fn is_register(&self, cell: Cell) -> bool {
        cell.0 < self.state.first_global
    }

    /// The argument at this position, where the first is 0.
    pub fn argument(&self, position: usize) -> Value {
        self.arguments[self.arguments.len() - 1 - position]
    }

    /// Whether the path has no further arguments than its own.
    pub fn is_at_frame(&self) -> bool {
        self.state.is_at_frame || self.is_suspended()
    }

    pub fn is_suspended(&self) -> bool {
        !self.suspensions.is_empty()
    }

    /// Sets the arguments and their `target` aside until `thunk` has a value. The thunk holds nothing meanwhile.
    pub fn suspend(&mut self, thunk: VirtualId, target: Value) {
        let start = self.set_aside.len() as u32;
        self.suspensions.push(Suspension { thunk, start });
        self.set_aside
            .extend(self.arguments.drain(..).chain([target]));
        let closure = &mut self.closures[thunk.index()];
        (closure.captures[0], closure.may_speculate) = (closure.captures[1], false);
    }

    /// Takes back the arguments that were set aside last. Returns the thunk that they waited for, and their target.
    pub fn resume(&mut self) -> (VirtualId, Value) {
        let Suspension { thunk, start } = self.suspensions.pop().expect("a thunk is running");
        self.arguments.clear();
        self.arguments
            .extend(self.set_aside.drain(start as usize..));
        (
            thunk,
            self.arguments.pop().expect("the target was set aside too"),
        )
    }

    /// For the rest of a path that runs under a real frame.
    pub fn forget_suspended(&mut self) {
        self.suspensions.clear();
        self.set_aside.clear();
        self.state.is_at_frame = true;
    }

    /// All that the path will still use, besides its target.
    pub fn roots(&self) -> impl Iterator<Item = Value> + Clone {
        self.arguments.iter().chain(&self.set_aside).copied()
    }

    pub fn may_speculate(&self, thunk: VirtualId) -> bool {
        self.closures[thunk.index()].may_speculate
    }

    pub fn give_up_speculating(&mut self, thunk: VirtualId) {
        self.closures[thunk.index()].may_speculate = false;
    }

    pub fn add_virtual(
        &mut self,
        block: BlockId,
        captures: impl Iterator<Item = Value>,
    ) -> VirtualId {
        let start = self.captures.len() as u32;
        self.captures.extend(captures);
        self.closures.push(VirtualClosure {
            block,
            captures: [start, self.captures.len() as u32],
            replaced: None,
            may_speculate: true,
        });
        VirtualId(self.closures.len() as u32 - 1)
    }

    /// From the oldest to the newest.
    pub fn virtuals(
        &self,
    ) -> impl DoubleEndedIterator<Item = VirtualId> + ExactSizeIterator + use<> {
        (0..self.closures.len() as u32).map(VirtualId)
    }

    /// Takes back the promises after the first so many.
    pub fn forget_from(&mut self, count: usize) {
        self.closures.truncate(count);
        self.captures.truncate(
            self.closures
                .last()
                .map_or(0, |last| last.captures[1] as usize),
        );
    }

    /// Every later promise must then go through [`keep_in_order`](Self::keep_in_order).
    pub fn stand_for(&mut self, closure_id: VirtualId, value: Value) {
        self.closures[closure_id.index()].replaced = Some(value);
    }

    /// Lets `value` stand for the promise, and keeps all promises in order.
    pub fn replace(&mut self, closure_id: VirtualId, value: Value) {
        self.stand_for(closure_id, value);
        let mut later = closure_id.0 + 1;
        while (later as usize) < self.closures.len() {
            self.keep_in_order(VirtualId(later));
            later += 1;
        }
    }

    /// Makes the promise anew if one of its captures has been replaced by a later one. Gives `None` if it has
    /// been replaced itself.
    pub fn keep_in_order(&mut self, closure_id: VirtualId) -> Option<VirtualId> {
        if self.closures[closure_id.index()].replaced.is_some() {
            return None;
        }
        let captures = self.captures(closure_id);
        if captures
            .iter()
            .all(|capture| self.unplaced(*capture) < Some(closure_id))
        {
            return Some(closure_id);
        }
        let captures = self.arena().alloc_slice_copy(captures);
        let renewed = self.add_virtual(self.block(closure_id), captures.iter().copied());
        self.closures[renewed.index()].may_speculate = self.may_speculate(closure_id);
        self.stand_for(closure_id, Value::Virtual(renewed));
        Some(renewed)
    }

    /// `value`, as a cell if it has been allocated.
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Value::Virtual(closure_id) = value
            && let Some(replacement) = self.closures[closure_id.index()].replaced
        {
            value = replacement;
        }
        value
    }

    /// The promise that `value` is, unless it has been allocated.
    pub fn unplaced(&self, value: Value) -> Option<VirtualId> {
        match self.resolve(value) {
            Value::Virtual(closure_id) => Some(closure_id),
            Value::Cell(_) => None,
        }
    }

    pub fn block(&self, closure_id: VirtualId) -> BlockId {
        self.closures[closure_id.index()].block
    }

    pub fn captures(&self, closure_id: VirtualId) -> &[Value] {
        let [start, end] = self.closures[closure_id.index()].captures;
        &self.captures[start as usize..end as usize]
    }

    /// For each closure, whether it is still only promised and `roots` lead to it.
    pub fn reachable(&self, roots: impl Iterator<Item = Value>) -> &'a [bool] {
        let reached = self
            .arena()
            .alloc_slice_fill_copy(self.closures.len(), false);
        let mark = |reached: &mut [bool], value: Value| {
            if let Some(closure_id) = self.unplaced(value) {
                reached[closure_id.index()] = true;
            }
        };
        roots.for_each(|root| mark(reached, root));
        for closure_id in self.virtuals().rev() {
            if reached[closure_id.index()] {
                self.captures(closure_id)
                    .iter()
                    .for_each(|capture| mark(reached, *capture));
            }
        }
        reached
    }

    pub fn arguments_refer_to(&self, closure_id: VirtualId) -> bool {
        self.reachable(self.roots())[closure_id.index()]
    }

    /// The registers that the arguments and `others` need, in order.
    pub fn live_registers(&self, others: &[Value]) -> BumpVec<'a, Cell> {
        let roots = self.roots().chain(others.iter().copied());
        let reached = self.reachable(roots.clone());
        let mut cells = list_in(self.arena());
        let mut note = |value: Value| match self.resolve(value) {
            Value::Cell(cell) if self.is_register(cell) => cells.push(cell),
            _ => {}
        };
        roots.for_each(&mut note);
        for closure_id in self
            .virtuals()
            .filter(|closure_id| reached[closure_id.index()])
        {
            self.captures(closure_id)
                .iter()
                .copied()
                .for_each(&mut note);
        }
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// Notes that a closure is being allocated, and returns the register for it.
    pub fn settle(&mut self, closure_id: VirtualId, code: &Code) -> Cell {
        let register = self.fresh(1, code);
        self.stand_for(closure_id, Value::Cell(register));
        register
    }

    /// The cell of a value that has been placed.
    pub fn cell(&self, value: Value) -> Cell {
        match self.resolve(value) {
            Value::Cell(cell) => cell,
            Value::Virtual(_) => unreachable!("the value was placed"),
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
                .find(|closure| closure.replaced == Some(Value::Cell(cell)))
                .map(|closure| closure.block)
        };
        self.known
            .iter()
            .find(|known| known.0 == cell)
            .map(|known| known.1)
            .or_else(made)
    }
}
