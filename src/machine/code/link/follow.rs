//! Inlining: following a path into each block that it enters, for as long as that block is known.
//!
//! ```text
//! before:  (λp.p (λa b.b)) (λz.z x y)      three calls
//! after:   y                               no closure is allocated, and no argument pushed
//! ```
//!
//! A block is not inlined if it is heavier than what is left of the path's budget, if it is known to lack
//! arguments, or if fusion has redirected it. A thunk is inlined only if it is virtual and nothing else
//! refers to it, so no work is repeated. A function that is recursive, or is not a virtual closure, must be
//! small, and is inlined only once on a path unless it cannot loop.
//!
//! Where inlining stops, the path ends: with a `Jump` to a known function, with a `Case` on an unknown one,
//! or with a general call.

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Value};
use super::state::{BranchStub, Linker};
use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::blocks::weight;
use crate::machine::code::ops::{Arm, Case, Grab, MAX_ARMS, Unpack};
use crate::machine::code::tuning::{CASE_COST, MAX_INLINED_WEIGHT};
use crate::machine::memory::layout::{Address, Cell};

impl Linker<'_> {
    /// Emits the code for entering `target` with the pending arguments of `path`, and for all that follows,
    /// up to the end of the path.
    pub(super) fn follow(&mut self, mut path: Path, mut target: Value) {
        loop {
            target = path.resolve(target);
            if let Some(waiting) = self.finish_thunk(&mut path, target) {
                target = waiting;
                continue;
            }
            match self.block_of_value(&path, target) {
                Some(id) if let Some(role) = self.blocks.role(id) => {
                    let Some(next) = self.follow_role(&mut path, id, role, target) else {
                        return;
                    };
                    target = next;
                }
                Some(id) if self.is_redirected(self.blocks.header(id)) => {
                    return self.call(path, target);
                }
                Some(id) if let Some(rest) = self.shorten_data(&mut path, id, target) => {
                    target = rest
                }
                Some(id) if self.can_inline(&path, id, target) => {
                    target = self.inline(&mut path, id, target, None)
                }
                Some(id) if let Some(thunk) = self.needed_thunk(&path, id, target) => {
                    target = self.begin_thunk(&mut path, thunk, target);
                    if self.blocks.integers.is_none() {
                        return self
                            .under_frame(path, target, |this, path| this.follow(path, target));
                    }
                }
                Some(id) if self.blocks.get(id).is_function() => {
                    return self.jump(path, id, target);
                }
                Some(id) if self.blocks.get(id).kind != BlockKind::Thunk => {
                    return self.call(path, target);
                }
                _ if self.patience.is_some()
                    && !path.arguments.is_empty()
                    && path.state.budget >= CASE_COST =>
                {
                    path.state.budget -= CASE_COST;
                    self.place(&mut path, &[target]);
                    let object = path.cell(target);
                    // `place` may have run `target` as a cheap thunk, and found that its value is a global. A
                    // global needs no `Case`, so the next turn of the loop handles it as a known block.
                    if path.is_register(object) {
                        let fields = path.fresh(2, &self.code);
                        let stub = BranchStub::Case(self.code.here(), self.saved_paths.put(&path));
                        return self.emit_case(&path, object, fields, stub, &[]);
                    }
                }
                _ => return self.call(path, target),
            }
        }
    }

    /// If `closure` is data, has too few arguments, and ignores those that it has, consumes the arguments and
    /// returns the data that is left. So `(λm t f.f) x` gives `λt f.f`. Such calls arise because a function
    /// that ignores its argument and returns data is the same term as data with one more case.
    ///
    /// A `Case` can recognise the resulting data by its header. It could not tell which data a partial
    /// application stands for.
    fn shorten_data(&mut self, path: &mut Path, id: BlockId, closure: Value) -> Option<Value> {
        let (block, given) = (self.blocks.get(id), path.arguments.len() as u32);
        let cost = weight(block);
        if !(1..block.arity).contains(&given) || cost > path.state.budget.min(MAX_INLINED_WEIGHT) {
            return None;
        }
        let (constructor, data) = self.blocks.as_data(id, given)?;
        path.state.budget -= cost;
        path.arguments.clear();
        if data.fields().len() == 0 {
            return Some(Value::Cell(self.globals.cell(constructor)));
        }
        let captures = self.captures(path, id, closure, None);
        let value = |field: Operand| match field {
            Operand::Slot(0) => closure,
            Operand::Slot(slot) => captures[slot as usize - 1],
            Operand::Global(block) => Value::Cell(self.globals.cell(block)),
        };
        Some(Value::Virtual(
            path.add_virtual(constructor, data.fields().map(value)),
        ))
    }

    /// Emits a `Case` on `object` that has no branches yet, and registers `stub` to link them later. The
    /// `Case` lists as live the registers that its branches may read: those of `object`, of `others`, and of
    /// `path.roots()`.
    pub(super) fn emit_case(
        &mut self,
        path: &Path,
        object: Cell,
        fields: Cell,
        stub: BranchStub,
        others: &[Value],
    ) {
        let case = Case {
            object,
            fields,
            arms: [Arm {
                header: Address::NONE,
                code: Address::NONE,
            }; MAX_ARMS],
            if_thunk: Address::NONE,
            otherwise: Address::NONE,
            patience: 0,
            full_patience: 0,
            tries: 0,
            site: self.add_stub(stub),
        };
        self.code.emit(
            case,
            path.live_registers(&[others, &[Value::Cell(object)]].concat()),
        );
    }

    /// Whether the path may inline `closure`, whose block is `id`, at this point.
    pub(super) fn can_inline(&self, path: &Path, id: BlockId, closure: Value) -> bool {
        let block = self.blocks.get(id);
        let lacks_arguments = path.is_at_frame() && path.arguments.len() < block.arity as usize;
        weight(block) <= path.state.budget
            && !lacks_arguments
            && self.blocks.role(id).is_none()
            && match closure {
                Value::Virtual(thunk) if block.kind == BlockKind::Thunk => {
                    !block.is_recursive && !path.arguments_refer_to(thunk)
                }
                Value::Virtual(_) if !block.is_recursive => true,
                _ => {
                    block.is_function()
                        && weight(block) <= MAX_INLINED_WEIGHT
                        && (!path.inlined.contains(&id) || self.is_selector(id))
                }
            }
    }

    /// Whether the body of `id` makes no closure, and mentions only its captures and arguments. Such a body
    /// names neither itself nor a global, so inlining it several times on one path does not unroll a
    /// recursion.
    fn is_selector(&self, id: BlockId) -> bool {
        self.blocks.instructions(id).all(|instruction| {
            instruction.opcode != Opcode::Make
                && matches!(instruction.operand(), Operand::Slot(1..))
        })
    }

    /// Inlines the body of `closure`, whose block is `id`, and returns the value that the body ends by
    /// entering. Any arguments that the path lacks are taken from the run-time stack. If a `Case` has already
    /// loaded the closure's first two captures, `loaded` is the first of their registers.
    pub(super) fn inline(
        &mut self,
        path: &mut Path,
        id: BlockId,
        closure: Value,
        loaded: Option<Cell>,
    ) -> Value {
        let block = self.blocks.get(id);
        let (cost, missing) = (
            weight(block),
            block.arity.saturating_sub(path.arguments.len() as u32),
        );
        if missing > 0 {
            self.grab(path, missing, closure);
        }
        let captures = self.captures(path, id, closure, loaded);
        path.state.budget -= cost;
        path.inlined.push(id);
        self.expand(path, id, closure, captures)
    }

    /// Emits a `Grab` that pops the `count` arguments that `function` still lacks from the run-time stack,
    /// and adds their registers to the path's arguments. A stub handles the case that the stack has too few.
    fn grab(&mut self, path: &mut Path, count: u32, function: Value) {
        let (live, to) = (
            path.live_registers(&[function]),
            path.fresh(count, &self.code),
        );
        let at = self.code.emit(
            Grab {
                to,
                count,
                otherwise: Address::NONE,
            },
            live,
        );
        self.waiting_stubs
            .push(BranchStub::TooFew(at, self.saved_paths.put(path), function));
        path.arguments
            .splice(..0, to.row(count).rev().map(Value::Cell));
    }

    /// Executes the body of the block `id` symbolically, and returns the value that the body ends by
    /// entering. `itself` is the value of slot 0. The block's arguments are popped from `path`, and the
    /// body's closures and arguments are added to `path`. No code is emitted.
    pub(super) fn expand(
        &self,
        path: &mut Path,
        id: BlockId,
        itself: Value,
        captures: &[Value],
    ) -> Value {
        let block = self.blocks.get(id);
        let mut slots = BumpVec::with_capacity_in(weight(block) as usize, path.arena());
        slots.push(itself);
        slots.extend_from_slice_copy(captures);
        slots.extend(
            (0..block.arity).map(|_| path.arguments.pop().expect("the arguments were counted")),
        );
        let value = |slots: &[Value], operand: Operand| match operand {
            Operand::Slot(slot) => slots[slot as usize],
            Operand::Global(block) => Value::Cell(self.globals.cell(block)),
        };
        for instruction in self.blocks.instructions(id) {
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let closure_id =
                        path.add_virtual(block, operands.map(|operand| value(&slots, operand)));
                    slots.push(Value::Virtual(closure_id));
                }
                Opcode::Push => path.arguments.push(value(&slots, instruction.operand())),
                _ => return value(&slots, instruction.operand()),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }

    /// Returns the captures of `closure`, whose block is `id`. It emits an `Unpack` to load them, unless the
    /// closure is virtual, or a `Case` has already loaded them all into the registers from `loaded` on.
    pub(super) fn captures<'a>(
        &mut self,
        path: &mut Path<'a>,
        id: BlockId,
        closure: Value,
        loaded: Option<Cell>,
    ) -> &'a [Value] {
        let count = self.blocks.get(id).captures;
        let first = match (closure, loaded) {
            (Value::Virtual(closure_id), _) => {
                return path.arena().alloc_slice_copy(path.captures(closure_id));
            }
            (_, Some(first)) if count <= 2 => first,
            _ if count == 0 => return &[],
            (Value::Cell(closure), _) => {
                let to = path.fresh(count, &self.code);
                self.code.emit(Unpack { to, closure, count }, []);
                to
            }
        };
        path.arena()
            .alloc_slice_fill_iter(first.row(count).map(Value::Cell))
    }

    pub(super) fn block_of_value(&self, path: &Path, value: Value) -> Option<BlockId> {
        match value {
            Value::Virtual(closure_id) => Some(path.block(closure_id)),
            Value::Cell(cell) => self.globals.block_in(cell).or_else(|| path.block_in(cell)),
        }
    }
}
