//! The disassembler, which lists bytecode as text.

use std::fmt::{self, Write};

use super::instruction::{Field, decode};
use super::{Instruction, Opcode, Operand, Program};
use crate::language::Statement;

impl Program {
    /// Returns a listing of the program for people to read, in the notation of the VM's specification.
    pub fn disassemble(&self) -> String {
        let mut listing = String::new();
        self.list(&mut listing)
            .expect("writing to memory cannot fail");
        listing
    }

    fn list(&self, out: &mut String) -> fmt::Result {
        writeln!(out, "language {}", self.language().name())?;
        if !self.embedded_input().is_empty() {
            writeln!(out, "input \"{}\"", self.embedded_input().escape_ascii())?;
        }
        for statement in self.statements() {
            match statement {
                Statement::Normalise(block) => writeln!(out, "normalise {block}"),
                Statement::Rewrite(block) => writeln!(out, "rewrite {block}"),
                Statement::Define => writeln!(out, "define"),
                Statement::Compare(left, right) => writeln!(out, "compare {left} {right}"),
                Statement::Perform(block) => writeln!(out, "perform {block}"),
                Statement::Combinators(block) => writeln!(out, "combinators {block}"),
            }?;
        }
        let mut blocks = self.blocks().iter().enumerate();
        let mut next_slot = 0;
        for instruction in decode(self.code()) {
            if instruction.opcode.begins().is_some()
                && let Some((id, block)) = blocks.next()
            {
                next_slot = 1 + block.captures + block.arity;
                write!(out, "\n@{id}: ")?;
            } else if instruction.opcode == Opcode::Make {
                write!(out, "    {} = ", Operand::Slot(next_slot))?;
                next_slot += 1;
            } else {
                out.push_str("    ");
            }
            self.list_instruction(instruction, out)?;
        }
        Ok(())
    }

    fn list_instruction(&self, instruction: Instruction, out: &mut String) -> fmt::Result {
        out.push_str(instruction.opcode.mnemonic());
        for (field, word) in instruction.fields() {
            match field {
                Field::Captures => write!(out, " captures={word}"),
                Field::Arity => write!(out, " arity={word}"),
                Field::Character => write!(out, " {:?}", char::from_u32(word).unwrap_or_default()),
                Field::Text => write!(out, " {:?}", self.texts()[word as usize]),
                Field::Block => write!(out, " @{word}"),
                Field::Operand => write!(out, " {}", Operand::from_word(word)),
                Field::Operands => Ok(()),
            }?;
        }
        writeln!(out)
    }
}
