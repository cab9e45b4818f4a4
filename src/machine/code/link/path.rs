//! The linker's symbolic state at one point on a path.
//!
//! When a block makes a closure or pushes an argument, the path only records the fact. The closure is then
//! *virtual*, and the argument is *pending*. Code to allocate the closure, or to push the argument, is
//! emitted only if it escapes to code that the linker cannot see. To *place* a virtual closure is to emit its
//! allocation.
//!
//! A virtual closure captures only virtual closures that are older than itself. So one pass from the newest
//! to the oldest finds everything that is reachable.

use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use crate::bytecode::BlockId;
use crate::machine::code::Code;
use crate::machine::memory::PIECE_WORDS;
use crate::machine::memory::layout::{Cell, frame};

/// Names a virtual closure, by its index in `Path::closures`. A newer closure has a higher index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VirtualId(pub u32);

impl VirtualId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the linker knows a value to be: the contents of a cell, which is a register or refers to a global, or
/// a virtual closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Cell(Cell),
    Virtual(VirtualId),
}

#[derive(Clone, Copy)]
struct VirtualClosure {
    block: BlockId,
    /// The start and end of this closure's captures in `Path::captures`. Any virtual closure among them is
    /// older than this one.
    captures: [u32; 2],
    /// What to use instead of this closure: the register that holds it, once it has been allocated, or
    /// another value, such as a thunk's result. It is `None` while the closure is still virtual.
    replaced: Option<Value>,
    /// Whether `Linker::speculate` may compute this thunk's arithmetic early. It is false once that has been
    /// attempted, and while the path is running the thunk's body.
    may_speculate: bool,
}

/// A call that the path has put off, in order to run the body of the virtual `thunk` first.
#[derive(Clone, Copy)]
struct Suspension {
    thunk: VirtualId,
    /// The index in `Path::deferred` where the arguments of the call start. The function to call comes after
    /// them.
    start: u32,
}

/// The resources that a path has used so far, and how much more it may inline.
#[derive(Clone, Copy, Default)]
pub struct PathBudget {
    /// The number of registers in use. A path writes each register only once, so this is also the number of
    /// the next free register.
    pub registers: u32,
    /// The number of integer registers in use, which is also the number of the next free one.
    pub integers: u32,
    /// The cells from this number on refer to globals. The cells below it are registers.
    pub first_global: u32,
    /// The weight that the path may still inline.
    pub budget: u32,
    /// Whether the run-time stack is known to have a frame on top, and so no arguments.
    pub is_at_frame: bool,
    /// The generation of the bundle whose body this path runs, or 0 for a path that did not start in a
    /// bundle. A new kind of bundle that the path allocates is one generation later, up to `MAX_GENERATIONS`.
    pub generation: u32,
    /// `allocated` and `pushed` count the words that the path's code allocates and pushes. Each must stay
    /// within `Code::headroom`.
    pub allocated: u32,
    pub pushed: u32,
}

impl PathBudget {
    /// Records that the path's code allocates `words` more words, and asserts that the total fits in the
    /// headroom. Memory safety depends on this assertion, since the engines do not check each allocation.
    pub fn allocates(&mut self, words: u32, code: &Code) {
        self.allocated += words;
        assert!(
            self.allocated as usize <= code.headroom,
            "a path's budget bounds what it allocates"
        );
    }

    /// Records that the path's code pushes `words` more words, and asserts that the total fits in the
    /// headroom. It leaves room for one frame, which entering a thunk may have pushed before the path began.
    pub fn pushes(&mut self, words: usize, code: &Code) {
        self.pushed += words as u32;
        assert!(
            self.pushed as usize + frame::WORDS <= code.headroom,
            "a path's budget bounds what it pushes"
        );
    }

    /// Records that the path's code pushes `registers` saved registers, and a frame on top of them.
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
    /// The pending arguments: those of the next call that the path has not pushed yet. They belong on top of
    /// the run-time stack, so the first argument is the last item.
    pub arguments: BumpVec<'a, Value>,
    /// Registers whose contents are known to be a closure of a certain block, each with that block. For
    /// example, the arm of a `Case` knows the block of the object that was tested.
    pub known: BumpVec<'a, (Cell, BlockId)>,
    /// The block that the path started in, and those that it has inlined. `Linker::can_inline` checks this
    /// list so as not to unroll a loop.
    pub inlined: BumpVec<'a, BlockId>,
    /// The calls that are put off until a thunk has been run, with the innermost last.
    suspensions: BumpVec<'a, Suspension>,
    /// For each of `suspensions` in turn, the arguments of the call and then the function to call.
    deferred: BumpVec<'a, Value>,
    pub state: PathBudget,
}

/// Storage for the paths of stubs, each of which is kept until its branch is taken. The lists of all those
/// paths are concatenated in these vectors, and a [`SavedPath`] holds the ranges for one path.
#[derive(Default)]
pub struct SavedPaths {
    closures: Vec<VirtualClosure>,
    values: Vec<Value>,
    known: Vec<(Cell, BlockId)>,
    inlined: Vec<BlockId>,
    suspensions: Vec<Suspension>,
}

/// A copy of a [`Path`] in [`SavedPaths`]: the range of each of its lists there.
#[derive(Clone)]
pub struct SavedPath {
    closures: Range<u32>,
    captures: Range<u32>,
    arguments: Range<u32>,
    known: Range<u32>,
    inlined: Range<u32>,
    suspensions: Range<u32>,
    deferred: Range<u32>,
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
            deferred: append(&mut self.values, &path.deferred),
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
            deferred: copy(&self.values, &saved.deferred, arena),
            state: saved.state,
        }
    }
}

/// The number of spare items that each list of a path starts with, so that most lists never have to grow.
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
            deferred: BumpVec::new_in(arena),
            state,
        }
    }

    pub fn arena(&self) -> &'a Bump {
        self.closures.bump()
    }

    /// Reserves `count` consecutive unused registers, and returns the first.
    pub fn fresh(&mut self, count: u32, code: &Code) -> Cell {
        self.state.registers += count;
        assert!(
            self.state.registers <= code.first_integer,
            "a path's budget bounds its registers"
        );
        Cell(self.state.registers - count)
    }

    /// Reserves an unused integer register, and returns the first of its two cells.
    pub fn fresh_integer(&mut self, code: &Code) -> Cell {
        self.state.integers += 1;
        code.integer_register(self.state.integers - 1)
    }

    pub fn is_register(&self, cell: Cell) -> bool {
        cell.0 < self.state.first_global
    }

    /// Returns the pending argument at `position`, where the first argument is at 0.
    pub fn argument(&self, position: usize) -> Value {
        self.arguments[self.arguments.len() - 1 - position]
    }

    /// Whether `arguments` is known to hold all the arguments of the next call, with no more on the run-time
    /// stack. That is always so inside a thunk that the path is running.
    pub fn is_at_frame(&self) -> bool {
        self.state.is_at_frame || self.is_suspended()
    }

    pub fn is_suspended(&self) -> bool {
        !self.suspensions.is_empty()
    }

    /// Puts off the call of `target` with the pending arguments until `thunk` has a value. The list of
    /// captures of `thunk` is emptied, so that, like a black hole, it keeps nothing alive while it runs.
    pub fn suspend(&mut self, thunk: VirtualId, target: Value) {
        let start = self.deferred.len() as u32;
        self.suspensions.push(Suspension { thunk, start });
        self.deferred
            .extend(self.arguments.drain(..).chain([target]));
        let closure = &mut self.closures[thunk.index()];
        (closure.captures[0], closure.may_speculate) = (closure.captures[1], false);
    }

    /// Undoes the latest [`suspend`](Self::suspend), and makes the arguments of the call that was put off
    /// pending again. Returns the thunk that the call waited for, and the function to call.
    pub fn resume(&mut self) -> (VirtualId, Value) {
        let Suspension { thunk, start } = self.suspensions.pop().expect("a thunk is running");
        self.arguments.clear();
        self.arguments.extend(self.deferred.drain(start as usize..));
        (
            thunk,
            self.arguments.pop().expect("the target was set aside too"),
        )
    }

    /// Forgets the calls that were put off, once a `Frame` has saved them on the run-time stack. The rest of
    /// the path runs on top of that frame.
    pub fn forget_suspended(&mut self) {
        self.suspensions.clear();
        self.deferred.clear();
        self.state.is_at_frame = true;
    }

    /// Returns the values that the path will still use, apart from the closure that it is about to enter: the
    /// pending arguments, and the functions and arguments of the calls that were put off.
    pub fn roots(&self) -> impl Iterator<Item = Value> + Clone {
        self.arguments.iter().chain(&self.deferred).copied()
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

    /// Returns every virtual closure that the path has made, from the oldest to the newest. This includes
    /// those that have since been allocated or replaced.
    pub fn virtuals(
        &self,
    ) -> impl DoubleEndedIterator<Item = VirtualId> + ExactSizeIterator + use<> {
        (0..self.closures.len() as u32).map(VirtualId)
    }

    /// Removes all virtual closures but the oldest `count`.
    pub fn forget_from(&mut self, count: usize) {
        self.closures.truncate(count);
        self.captures.truncate(
            self.closures
                .last()
                .map_or(0, |last| last.captures[1] as usize),
        );
    }

    /// Makes every use of `closure_id` mean `value`. If `value` is a newer virtual closure, the caller must
    /// then call [`keep_in_order`](Self::keep_in_order) on each closure after `closure_id`.
    pub fn stand_for(&mut self, closure_id: VirtualId, value: Value) {
        self.closures[closure_id.index()].replaced = Some(value);
    }

    /// Makes every use of `closure_id` mean `value`, and then restores the rule that a virtual closure
    /// captures only older ones.
    pub fn replace(&mut self, closure_id: VirtualId, value: Value) {
        self.stand_for(closure_id, value);
        let mut later = closure_id.0 + 1;
        while (later as usize) < self.closures.len() {
            self.keep_in_order(VirtualId(later));
            later += 1;
        }
    }

    /// Restores, for `closure_id`, the rule that a virtual closure captures only older ones. If one of its
    /// captures has been replaced by a newer closure, `closure_id` is replaced by a copy at the end of the
    /// list. Returns the closure or its copy, or `None` if `closure_id` had already been allocated or
    /// replaced.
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

    /// Follows replacements from `value`, and returns what it stands for at this point. For a virtual closure
    /// that has been allocated, that is its register.
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Value::Virtual(closure_id) = value
            && let Some(replacement) = self.closures[closure_id.index()].replaced
        {
            value = replacement;
        }
        value
    }

    /// Returns the virtual closure that `value` stands for, or `None` if `value` is in a cell, as it is once
    /// it has been allocated.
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

    /// Returns a flag for each `VirtualId`: whether that closure is still virtual, and is one of `roots` or
    /// can be reached from them through captures.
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

    /// Returns the live registers, in ascending order: those that [`roots`](Self::roots) and `others` refer
    /// to, directly or through the captures of virtual closures.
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

    /// Reserves a register for the virtual closure `closure_id`, and returns it. From here on the closure is
    /// taken to be in that register, so the caller must emit the code that puts it there.
    pub fn settle(&mut self, closure_id: VirtualId, code: &Code) -> Cell {
        let register = self.fresh(1, code);
        self.stand_for(closure_id, Value::Cell(register));
        register
    }

    /// Returns the cell that holds `value`. If `value` is a virtual closure, it must have been allocated
    /// already.
    pub fn cell(&self, value: Value) -> Cell {
        match self.resolve(value) {
            Value::Cell(cell) => cell,
            Value::Virtual(_) => unreachable!("the value was placed"),
        }
    }

    pub fn cells(&self, values: &[Value]) -> impl ExactSizeIterator<Item = Cell> {
        values.iter().map(|value| self.cell(*value))
    }

    /// Returns the block of the closure in the register `cell`, if the path knows it. The path knows the
    /// block of the running closure, of a closure that it has allocated, and of one that a `Case` has tested.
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
