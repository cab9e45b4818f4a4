//! Ending a path with a call, where its promised closures and arguments must become real.

use super::path::{Bundle, Path, Value};
use super::{Linker, MAX_SITE_BYTES, Site};
use crate::bytecode::{BlockId, Opcode};
use crate::machine::blocks::weight;
use crate::machine::code::PATH_BUDGET;
use crate::machine::layout::{Address, descriptor, header_of};
use crate::machine::ops::{self, Family, MAX_JUMP_OPERANDS, Op};

/// How many new kinds of bundle may lead from one to the next.
const MAX_GENERATIONS: u32 = 2;

impl Linker<'_> {
    /// Ends the path in the general way: allocate, push, enter.
    pub(super) fn call(&mut self, mut path: Path, target: Value) {
        let mut operands = std::mem::take(&mut path.arguments);
        let is_function = self
            .block_of_value(&path, target)
            .is_some_and(|id| self.blocks.get(id).is_function());
        match target {
            Value::Closure(at) if is_function && operands.is_empty() => {
                let captures = path.captures(at).to_vec();
                self.place(&mut path, &captures);
                self.code.emit_list(
                    Family::MAKE_RETURN,
                    &[header_of(path.block(at))],
                    path.cells(&captures),
                );
            }
            Value::Cell(cell) if is_function && operands.is_empty() => {
                self.code.emit(Op::Return, &[cell])
            }
            _ => {
                operands.push(target);
                self.place(&mut path, &operands);
                operands.pop();
                self.code
                    .emit_list(Family::CALL, &[path.cell(target)], path.cells(&operands));
            }
        }
    }

    /// Ends the path with a call to a known function, with its arguments in registers.
    pub(super) fn jump(&mut self, mut path: Path, block: BlockId, function: Value) {
        let closure = (!self.blocks.get(block).is_global()).then_some(function);
        let in_registers = path
            .arguments
            .len()
            .min(MAX_JUMP_OPERANDS - closure.iter().len());
        if in_registers < self.blocks.get(block).arity as usize || self.site_bytes >= MAX_SITE_BYTES
        {
            return self.call(path, function);
        }
        let mut values = std::mem::take(&mut path.arguments);
        let on_stack = values.len() - in_registers;
        values.extend(closure);
        self.place(&mut path, &values);
        let (pushed, operands) = values.split_at_mut(on_stack);
        operands.reverse();
        if !pushed.is_empty() {
            self.code.emit_list(Family::PUSH, &[], path.cells(pushed));
        }
        let (patch, count) = (self.code.here() + 1, operands.len() as u32);
        let linked = self.versions.get(&(block, count)).copied();
        self.code.words.extend([
            ops::jump(operands.len()),
            linked.unwrap_or(patch + 1 + count),
        ]);
        self.code.words.extend(path.cells(operands));
        if linked.is_none() {
            self.emit_site(Site::Jump {
                block,
                operands: count,
                patch,
            });
        }
    }

    /// Emits the allocation of everything that `roots` lead to.
    pub(super) fn place(&mut self, path: &mut Path, roots: &[Value]) {
        let can_hold_others = |id: BlockId| {
            let block = self.blocks.get(id);
            self.patience.is_some()
                && block.kind == Opcode::Thunk
                && !block.is_recursive
                && weight(block) <= PATH_BUDGET
        };
        let room = self.code.room_for_bundles();
        let may_add_bundle = path.generation < MAX_GENERATIONS && self.site_bytes < MAX_SITE_BYTES;
        let mut groups = path.groups(roots, room, can_hold_others);
        while let Some(group) = groups.pop() {
            if group.len() > 1
                && !may_add_bundle
                && !self.bundles.contains_key(&path.bundle(&group).0)
            {
                groups.extend(group.into_iter().rev().map(|closure| vec![closure]));
                continue;
            }
            let closure = group[group.len() - 1];
            let (header, captures) = if group.len() == 1 {
                (
                    header_of(path.block(closure)),
                    path.cells(path.captures(closure)).collect(),
                )
            } else {
                let (bundle, captures) = path.bundle(&group);
                (self.header_of_bundle(bundle, path.generation + 1), captures)
            };
            let destination = path.settle(closure, &self.code);
            self.code
                .emit_list(Family::MAKE, &[destination, header], captures.into_iter());
        }
    }

    fn header_of_bundle(&mut self, bundle: Bundle, generation: u32) -> Address {
        if let Some(&header) = self.bundles.get(&bundle) {
            return header;
        }
        let header = self
            .code
            .describe_bundle(bundle.registers, self.sites.len() as u32);
        self.site_bytes += 2 * bundle.bytes();
        self.sites.push(Site::Bundle {
            bundle: bundle.clone(),
            generation,
            patch: header + descriptor::BODY as Address,
        });
        self.bundles.insert(bundle, header);
        header
    }
}
