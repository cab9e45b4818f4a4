//! Following a path through the blocks that it enters, for as long as their code is known.

use super::path::{Path, Value};
use super::{Linker, Site};
use crate::bytecode::{BlockId, Opcode, Operand};
use crate::machine::blocks::weight;
use crate::machine::layout::Cell;
use crate::machine::ops::{Family, Op};

/// The heaviest function to inline that the path did not make itself.
const INLINE_WEIGHT: u32 = 40;
/// What a `Case` takes from the budget. It covers the registers and argument that an arm adds.
const CASE_COST: u32 = 4;

impl Linker<'_> {
    /// Emits the code that enters `target`, to the end of the path.
    pub(super) fn follow(&mut self, mut path: Path, mut target: Value) {
        loop {
            target = path.resolve(target);
            match self.block_of_value(&path, target) {
                Some(id) if self.can_inline(&path, id, target) => {
                    target = self.inline(&mut path, id, target, None)
                }
                Some(id) if self.blocks.get(id).is_function() => {
                    return self.jump(path, id, target);
                }
                Some(id) if self.blocks.get(id).kind != Opcode::Thunk => {
                    return self.call(path, target);
                }
                _ if self.patience.is_some()
                    && !path.arguments.is_empty()
                    && path.budget >= CASE_COST =>
                {
                    self.place(&mut path, &[target]);
                    path.budget -= CASE_COST;
                    let (object, fields) = (path.cell(target), path.fresh(2, &self.code));
                    return self.emit_case(path, object, fields);
                }
                _ => return self.call(path, target),
            }
        }
    }

    pub(super) fn can_inline(&self, path: &Path, id: BlockId, closure: Value) -> bool {
        let block = self.blocks.get(id);
        let lacks_arguments = path.is_at_frame && path.arguments.len() < block.arity as usize;
        weight(block) <= path.budget
            && !lacks_arguments
            && match closure {
                Value::Closure(at) if block.kind == Opcode::Thunk => {
                    !block.is_recursive && !path.arguments_refer_to(at)
                }
                Value::Closure(_) if !block.is_recursive => true,
                // A body that only selects among its slots cannot be a loop.
                _ => {
                    let is_selector = || {
                        self.blocks.instructions(id).all(|instruction| {
                            instruction.opcode != Opcode::Make
                                && matches!(instruction.operand(), Operand::Slot(1..))
                        })
                    };
                    block.is_function()
                        && weight(block) <= INLINE_WEIGHT
                        && (!path.inlined.contains(&id) || is_selector())
                }
            }
    }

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
            let first = path.fresh(missing, &self.code);
            self.code
                .emit_sized(Family::GRAB, missing as usize, &[first, 0]);
            let patch = self.code.here() - 1;
            self.code.words[patch as usize] = self.code.here();
            self.emit_site(Site::TooFew {
                path: path.clone(),
                function: closure,
                patch,
            });
            path.arguments
                .splice(..0, (first..first + missing).rev().map(Value::Cell));
        }
        path.budget -= cost;
        path.inlined.push(id);
        let captures = self.captures(path, id, closure, loaded);
        self.expand(path, id, closure, captures)
    }

    /// Runs a block's body on the path, and returns what it enters.
    pub(super) fn expand(
        &self,
        path: &mut Path,
        id: BlockId,
        itself: Value,
        mut slots: Vec<Value>,
    ) -> Value {
        slots.insert(0, itself);
        let rest = path.arguments.len() - self.blocks.get(id).arity as usize;
        slots.extend(path.arguments.drain(rest..).rev());
        let value = |slots: &[Value], operand: Operand| match operand {
            Operand::Slot(slot) => slots[slot as usize],
            Operand::Global(block) => Value::Cell(self.globals.cell(block)),
        };
        for instruction in self.blocks.instructions(id) {
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let closure =
                        path.promise(block, operands.map(|operand| value(&slots, operand)));
                    slots.push(closure);
                }
                Opcode::Push => path.arguments.push(value(&slots, instruction.operand())),
                _ => return value(&slots, instruction.operand()),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }

    /// The captures of `closure`. A `Case` may have loaded the first two into registers.
    pub(super) fn captures(
        &mut self,
        path: &mut Path,
        id: BlockId,
        closure: Value,
        loaded: Option<Cell>,
    ) -> Vec<Value> {
        let count = self.blocks.get(id).captures;
        let first = match (closure, loaded) {
            (Value::Closure(at), _) => return path.captures(at).to_vec(),
            (_, Some(first)) if count <= 2 => first,
            _ if count == 0 => 0,
            (Value::Cell(cell), _) => {
                let first = path.fresh(count, &self.code);
                self.code.emit(Op::Unpack, &[first, cell, count]);
                first
            }
        };
        (first..first + count).map(Value::Cell).collect()
    }

    pub(super) fn block_of_value(&self, path: &Path, value: Value) -> Option<BlockId> {
        match value {
            Value::Closure(at) => Some(path.block(at)),
            Value::Cell(cell) => self.globals.block_in(cell).or_else(|| path.block_in(cell)),
        }
    }
}
