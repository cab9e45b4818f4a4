//! Ending a path with a call. The virtual closures that the callee can reach *escape*, so they must be
//! allocated, and the pending arguments must be pushed or passed in registers. This is partial escape
//! analysis: a closure is allocated only on the branches where it escapes.
//!
//! ```text
//! before:  enter f, with the pending argument λy.g y x, which is virtual
//! after:   make to=r4 captures=[g x]
//!          call function=f arguments=[r4]
//! ```
//!
//! A virtual closure that the call cannot reach is not allocated.

use bumpalo::collections::Vec as BumpVec;

use super::bundle;
use super::path::{Path, PathBudget, Value, VirtualId};
use super::state::{BranchStub, Linker, Version};
use crate::bytecode::{BlockId, BlockKind};
use crate::machine::code::blocks::weight;
use crate::machine::code::ops::{
    Call, Frame, Jump, MAX_JUMP_OPERANDS, Make, MakeReturn, Pass, Push, Resume, Return,
};
use crate::machine::code::tuning::{FRAME_COST, MAX_GENERATIONS, PATH_BUDGET};
use crate::machine::memory::layout::{Address, Cell, THUNK_WORDS, frame};
use crate::switches::Switch;

impl Linker<'_> {
    /// Ends the path with a general call of `target`, which works for any closure: allocates the virtual
    /// closures that escape, pushes the arguments, and enters `target`. A known function without arguments is
    /// returned instead.
    pub(super) fn call(&mut self, mut path: Path, target: Value) {
        self.speculate(&mut path, target);
        if path.is_suspended() {
            return self.under_frame(path, target, |this, path| this.call(path, target));
        }
        let target = path.resolve(target);
        let mut operands = take_arguments(&mut path, usize::MAX);
        let is_function = self
            .block_of_value(&path, target)
            .is_some_and(|id| self.blocks.get(id).is_function());
        match path.resolve(target) {
            Value::Virtual(function) if is_function && operands.is_empty() => {
                let captures = path.arena().alloc_slice_copy(path.captures(function));
                self.place(&mut path, captures);
                path.state.allocates(1 + captures.len() as u32, &self.code);
                self.code.emit(
                    MakeReturn {
                        header: self.blocks.header(path.block(function)),
                    },
                    path.cells(captures),
                )
            }
            Value::Cell(function) if is_function && operands.is_empty() => {
                self.code.emit(Return { function }, [])
            }
            _ => {
                operands.push(target);
                self.place(&mut path, &operands);
                operands.pop();
                path.state.pushes(operands.len(), &self.code);
                self.code.emit(
                    Call {
                        function: path.cell(target),
                    },
                    path.cells(&operands),
                )
            }
        };
    }

    /// Ends the path with a `Jump` to `function`, which is known to be a closure of `block`. The arguments go
    /// in registers, and the arity needs no check. It makes a general call instead if the path cannot pass
    /// all the function's arguments in registers, or if the linker has stopped specialising.
    pub(super) fn jump(&mut self, mut path: Path, block: BlockId, function: Value) {
        let closure = (!self.blocks.get(block).is_global()).then_some(function);
        let arity = self.blocks.get(block).arity as usize;
        let in_registers = path
            .arguments
            .len()
            .min(MAX_JUMP_OPERANDS - closure.iter().len());
        if in_registers < arity || !self.may_specialise() {
            return self.call(path, function);
        }
        self.speculate(&mut path, function);
        if path.is_suspended() {
            return self.under_frame(path, function, |this, path| {
                this.jump(path, block, function)
            });
        }
        let returns = self.should_return(&path, arity);
        path.state.budget -= if returns { FRAME_COST } else { 0 };
        let mut values = take_arguments(&mut path, if returns { arity } else { usize::MAX });
        let on_stack = values.len().saturating_sub(in_registers);
        values.extend(closure);
        values[on_stack..].reverse();
        let waiting = path.arena().alloc_slice_copy(&path.arguments);
        self.box_integers(&mut path, waiting);
        let is_boxed = |(nth, value): &(usize, &Value)| {
            *nth < on_stack || self.unboxed(&path, **value).is_none()
        };
        let boxed = values
            .iter()
            .enumerate()
            .filter(is_boxed)
            .map(|(_, value)| *value);
        let boxed = BumpVec::from_iter_in(boxed, path.arena());
        self.place(&mut path, &boxed);
        let (pushed, operands) = values.split_at(on_stack);
        // This must come after `place`, which boxes an unboxed operand if an escaping closure also captures
        // it.
        let integers = Vec::from_iter(operands.iter().map(|value| self.unboxed(&path, *value)));
        if !pushed.is_empty() {
            path.state.pushes(pushed.len(), &self.code);
            self.code.emit(Push {}, path.cells(pushed));
        }
        let frame = returns.then(|| {
            let (saved, resume) = (path.live_registers(&[]), Address::NONE);
            path.state.saves(saved.len(), &self.code);
            self.code.emit(Frame { resume }, saved)
        });
        let is_at_frame = returns || path.state.is_at_frame && pushed.is_empty();
        let version = Version {
            block,
            operands: operands.len() as u32,
            is_at_frame,
            unboxed: integers
                .iter()
                .rfold(0, |bits, it| bits << 1 | u8::from(it.is_some())),
        };
        if version.unboxed != 0 {
            let first = self.code.integer_register(0);
            self.code.emit(
                Pass { first },
                Vec::from_iter(integers.iter().flatten().copied()),
            );
        }
        let references = operands
            .iter()
            .zip(&integers)
            .filter(|(_, it)| it.is_none());
        let references = Vec::from_iter(references.map(|(value, _)| path.cell(*value)));
        let linked = self.versions.get(&version).copied();
        let at = self.code.emit(
            Jump {
                target: linked.unwrap_or(Address::NONE),
            },
            references,
        );
        if linked.is_none() {
            self.waiting_stubs.push(BranchStub::Jump(at, version));
        }
        if let Some(frame) = frame {
            let (saved, value) = (path.live_registers(&[]), path.fresh(1, &self.code));
            self.resume_after(frame, &path, value, &saved, Value::Cell(value));
        }
    }

    /// Whether a call with more arguments than the function's `arity` should run under a `Frame`, with the
    /// extra arguments kept on the path until the function returns. That pays in two cases:
    ///
    /// - An extra argument is a virtual closure. In `less a b then else`, the result of `less a b` picks
    ///   `then` or `else`, and the path can inline that one without allocating either.
    /// - Enough extra arguments are globals that pushing them would take as many words as the frame. The path
    ///   then also still knows which globals they are.
    fn should_return(&self, path: &Path, arity: usize) -> bool {
        let further = &path.arguments[..path.arguments.len() - arity];
        let is_global =
            |argument: &&Value| matches!(argument, Value::Cell(cell) if !path.is_register(*cell));
        self.patience.is_some()
            && path.state.budget >= 2 * FRAME_COST
            && (further
                .iter()
                .any(|argument| path.unplaced(*argument).is_some())
                || further.iter().filter(is_global).count() >= frame::WORDS)
    }

    /// Emits the `Resume` that the `Frame` at `frame` returns to. It restores the registers `saved`, and puts
    /// the returned value in `to`. What follows is a stub, which will continue `path` by entering `target`.
    pub(super) fn resume_after(
        &mut self,
        frame: Address,
        path: &Path,
        to: Cell,
        saved: &[Cell],
        target: Value,
    ) {
        let resume = Resume {
            gate: self.code.closed_gate,
            to,
            next: Address::NONE,
            is_at_frame: path.state.is_at_frame.into(),
        };
        let at = self.code.emit_gated(resume, saved.iter().copied());
        self.code.operation_mut::<Frame>(frame).resume = at;
        self.waiting_stubs
            .push(BranchStub::Returned(at, self.saved_paths.put(path), target));
    }

    /// Emits the allocation of every virtual closure that is one of `roots` or can be reached from them.
    /// Afterwards each of `roots` is in a cell. Cheap thunks are run instead of allocated, which may use up
    /// the path's budget.
    pub(super) fn place(&mut self, path: &mut Path, roots: &[Value]) {
        if roots.iter().all(|root| path.unplaced(*root).is_none()) {
            return;
        }
        if self.patience.is_some() && self.switches.has(Switch::CheapThunks) {
            self.run_cheap_thunks(path, roots, 0, &mut { path.state.budget });
        }
        let can_hold_others = |id: BlockId| {
            let block = self.blocks.get(id);
            self.patience.is_some()
                && self.switches.has(Switch::Bundles)
                && block.kind == BlockKind::Thunk
                && !block.is_recursive
                && weight(block) <= PATH_BUDGET
        };
        // An integer cannot be part of a bundle: its captures are raw bits, and a bundle's must be
        // references.
        let can_be_held = |id: BlockId| self.blocks.role(id).is_none();
        for group in bundle::groups(path, roots, can_hold_others, can_be_held)
            .iter()
            .rev()
        {
            if group.members.len() == 1 || !self.place_bundle(path, &group.members) {
                for &member in group.members.iter().rev() {
                    let to = path.settle(member, &self.code);
                    let (header, mut state) = (self.blocks.header(path.block(member)), path.state);
                    self.make(&mut state, to, header, path.cells(path.captures(member)));
                    path.state = state;
                }
            }
        }
    }

    /// Emits the allocation of `members` as one bundle, and returns true. Returns false, and emits nothing,
    /// if that needs a new kind of bundle and the limit on generations or on memory forbids one.
    fn place_bundle(&mut self, path: &mut Path, members: &[VirtualId]) -> bool {
        let (pieces, captures) = bundle::pack(path, members);
        let header = self.bundle_headers.get(&*pieces).copied();
        if header.is_none() {
            if path.state.generation >= MAX_GENERATIONS || !self.may_specialise() {
                return false;
            }
            self.waiting_bundles.push((
                self.code.here(),
                pieces[..].into(),
                path.state.generation + 1,
            ));
        }
        let make = Make {
            to: path.settle(members[0], &self.code),
            header: header.unwrap_or(Address::NONE),
            words: THUNK_WORDS.max(1 + captures.len() as u32),
        };
        path.state.allocates(make.words, &self.code);
        self.code.emit(make, captures);
        true
    }

    pub(super) fn make(
        &mut self,
        state: &mut PathBudget,
        to: Cell,
        header: Address,
        captures: impl ExactSizeIterator<Item = Cell>,
    ) {
        let words = self.code.descriptor(header).words;
        state.allocates(words, &self.code);
        self.code.emit(Make { to, header, words }, captures);
    }
}

/// Removes the first `count` pending arguments from `path`, or all if there are fewer. Returns them in the
/// order in which they are pushed, so the first argument is the last item.
fn take_arguments<'a>(path: &mut Path<'a>, count: usize) -> BumpVec<'a, Value> {
    let rest = path.arguments.len().saturating_sub(count);
    let mut taken = BumpVec::with_capacity_in(path.arguments.len() - rest + 1, path.arena());
    taken.extend_from_slice_copy(&path.arguments[rest..]);
    path.arguments.truncate(rest);
    taken
}
