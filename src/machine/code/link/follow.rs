//! Following a path through the blocks that it enters, for as long as their code is known.

use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, Value};
use super::state::{BranchStub, Linker};
use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::blocks::weight;
use crate::machine::code::ops::{Arm, Case, Grab, MAX_ARMS, Unpack};
use crate::machine::code::tuning::{CASE_COST, MAX_INLINED_WEIGHT};
use crate::machine::memory::layout::{Address, Cell};

impl Linker<'_> {
    /// Emits the code that enters `target`, to the end of the path.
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
                    // A cheap thunk may have turned out to be a global, which the next turn knows.
                    if path.is_register(object) {
                        let fields = path.fresh(2, &self.code);
                        let site = BranchStub::Case(self.code.here(), self.saved_paths.put(&path));
                        return self.emit_case(&path, object, fields, site, &[]);
                    }
                }
                _ => return self.call(path, target),
            }
        }
    }

    /// `λm.O n` and a constructor with one more case are the same term. Given too few arguments, it becomes
    /// the data that is left, which a `Case` can know, and not a partial application, which none can.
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

    /// Its branches may use `others`, besides the object and what the path holds.
    pub(super) fn emit_case(
        &mut self,
        path: &Path,
        object: Cell,
        fields: Cell,
        site: BranchStub,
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
            site: self.add_site(site),
        };
        self.code.emit(
            case,
            path.live_registers(&[others, &[Value::Cell(object)]].concat()),
        );
    }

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

    /// A body that only selects among its slots cannot be a loop.
    fn is_selector(&self, id: BlockId) -> bool {
        self.blocks.instructions(id).all(|instruction| {
            instruction.opcode != Opcode::Make
                && matches!(instruction.operand(), Operand::Slot(1..))
        })
    }

    /// Runs a closure's body on the path, and returns what it enters. A `Case` may have `loaded`
    /// its first two captures into registers.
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

    /// Takes the arguments that a function still lacks from the real stack.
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

    /// Runs a block's body on the path, and returns what it enters.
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
