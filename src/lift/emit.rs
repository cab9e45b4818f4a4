//! Code generation: writes a block of bytecode for each closure that [`super::closures`] has found.
//!
//! A block's slots are numbered in this order: the closure itself, its captures, its parameters, and the
//! closures that it makes. So `λx.f x`, which captures `f`, pushes slot 2 and enters slot 1. A global needs
//! no slot, since an operand can name its block directly.

use super::closures::{Closures, LiftedClosure, NameId, NameTable, slice, too_much_code};
use crate::budget;
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::error::Result;
use crate::limits;

/// Writes the blocks of all `closures`. The last closure is the whole term, and is written to the reserved
/// block `root`.
///
/// `origins` is given when compiling for the profiler. Each closure that is not data then gets a block of its
/// own, even if an equal block exists, and is added to `origins` with its source definition.
pub fn emit(
    mut closures: Closures,
    root: BlockId,
    assembler: &mut Assembler,
    mut origins: Option<&mut Vec<(BlockId, Option<u32>)>>,
) -> Result<()> {
    find_globals(&mut closures);
    let Closures {
        mut names,
        list,
        lists,
        definitions,
        ..
    } = closures;
    if let Some(whole) = list.last() {
        names[whole.name].block = Some(root);
    }
    let mut emitter = Emitter {
        names,
        list: &list,
        lists: &lists,
        assembler,
        operands: Vec::new(),
    };
    for closure in &list {
        budget::tick()?;
        if let Some(origins) = origins.as_deref_mut().filter(|_| !closure.is_data) {
            let block = &mut emitter.names[closure.name].block;
            let block = *block.get_or_insert_with(|| emitter.assembler.reserve());
            origins.push((block, definitions.get(&closure.name.0).copied()));
        }
        emitter.block(closure);
        if emitter.assembler.word_count() > limits::CODE_WORDS {
            return Err(too_much_code());
        }
    }
    Ok(())
}

/// Marks each function that captures only globals as a global itself. This could not be decided earlier for a
/// function that captures an enclosing recursive function, since the enclosing one was not finished yet.
/// Names are numbered with outer closures first, so one pass in that order finds all such globals.
fn find_globals(closures: &mut Closures) {
    for at in 0..closures.names.0.len() {
        if let Some(closure) = closures.names.0[at].closure {
            let closure = &closures.list[closure as usize];
            let captures = slice(&closures.lists, &closure.captures);
            closures.names.0[at].is_global =
                closure.arity > 0 && captures.iter().all(|name| closures.names[*name].is_global);
        }
    }
}

struct Emitter<'a> {
    names: NameTable,
    list: &'a [LiftedClosure],
    lists: &'a [NameId],
    assembler: &'a mut Assembler,
    operands: Vec<Operand>,
}

impl Emitter<'_> {
    fn block(&mut self, closure: &LiftedClosure) {
        if closure.is_data && !self.names[closure.name].is_global {
            self.constructor(closure);
        } else {
            self.general(closure);
        }
        match self.names[closure.name].block {
            Some(reserved) => self.assembler.end_reserved(reserved),
            None => self.names[closure.name].block = Some(self.assembler.end()),
        }
    }

    /// Writes the block for a closure that is data. The closure captures every field, even one that is a
    /// global or is repeated. So the block depends only on the shape of the data, and all values of one
    /// constructor share it.
    fn constructor(&mut self, closure: &LiftedClosure) {
        let fields = closure.call.len() as u32 - 1;
        let head = self.lists[closure.call.start as usize];
        let chosen = closure
            .parameters()
            .take_while(|name| *name != head)
            .count() as u32;
        self.operands.clear();
        self.operands.extend((1..=fields).map(Operand::Slot));
        self.assembler
            .begin(BlockKind::Function, &[fields, closure.arity]);
        self.assembler
            .call(Operand::Slot(fields + 1 + chosen), &self.operands);
    }

    fn general(&mut self, closure: &LiftedClosure) {
        let mut slots = 0..;
        self.give_slot(closure.name, &mut slots);
        let mut captures = 0;
        for &name in slice(self.lists, &closure.captures) {
            captures += u32::from(self.give_slot(name, &mut slots));
        }
        for name in closure.parameters() {
            self.give_slot(name, &mut slots);
        }
        let fields: &[u32] = match closure.kind {
            BlockKind::Function => &[captures, closure.arity],
            BlockKind::Lambda => &[captures, closure.label.into()],
            BlockKind::Combinator => &[closure.arity, closure.label.into()],
            _ => &[captures],
        };
        self.assembler.begin(closure.kind, fields);
        for &name in slice(self.lists, &closure.makes) {
            if self.give_slot(name, &mut slots) {
                self.make(name);
            }
        }
        self.operands.clear();
        for &name in slice(self.lists, &closure.call) {
            let operand = self.operand(name);
            self.operands.push(operand);
        }
        self.assembler.call(self.operands[0], &self.operands[1..]);
    }

    /// Gives `name` the next number from `slots`, unless it is a global. Returns `true` if it is not a
    /// global.
    fn give_slot(&mut self, name: NameId, slots: &mut std::ops::RangeFrom<u32>) -> bool {
        let name = &mut self.names[name];
        // Slot 0 always holds the block's own closure, even if that closure is a global.
        if !name.is_global || slots.start == 0 {
            name.slot = slots.start;
            slots.start += 1;
        }
        !name.is_global
    }

    fn make(&mut self, name: NameId) {
        let (Some(closure), Some(block)) = (self.names[name].closure, self.names[name].block)
        else {
            unreachable!("a closure is written before the one that makes it");
        };
        let closure = &self.list[closure as usize];
        let held = if closure.is_data {
            &slice(self.lists, &closure.call)[1..]
        } else {
            slice(self.lists, &closure.captures)
        };
        self.operands.clear();
        for &name in held {
            if closure.is_data || !self.names[name].is_global {
                let operand = self.operand(name);
                self.operands.push(operand);
            }
        }
        self.assembler.make(block, &self.operands);
    }

    fn operand(&mut self, name: NameId) -> Operand {
        let name = &mut self.names[name];
        if name.is_global {
            Operand::Global(*name.block.get_or_insert_with(|| self.assembler.reserve()))
        } else {
            Operand::Slot(name.slot)
        }
    }
}
