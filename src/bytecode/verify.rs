//! The bytecode verifier. The machine runs code without bounds checks, so its memory safety depends on the
//! rules that are checked here. `vm-spec/verifier.md` lists them.
//!
//! For example, `push %3` is rejected in a block whose only slots are 0, 1 and 2, and so is a `make` with
//! more or fewer operands than its block has captures.

use super::instruction::Field;
use super::{Block, BlockId, BlockKind, Instruction, Opcode, Operand, Program, UnverifiedProgram};
use crate::error::{Error, Result};
use crate::language::{Language, Statement};
use crate::limits;

/// The most captures that a block may have, and also the most arguments.
const MAX_COUNT: u32 = 1 << 26;

fn invalid(message: &str) -> Error {
    Error::input(format!("invalid bytecode: {message}"))
}

fn invalid_at(word: usize, message: &str) -> Error {
    invalid(&format!("word {word}: {message}"))
}

impl UnverifiedProgram {
    pub fn verify(self) -> Result<Program> {
        let blocks = describe_blocks(&self.code, self.texts.len())?;
        self.check_statements(&blocks)?;
        let embedded_fits = match self.language {
            Language::Blc => self.embedded_input.iter().all(|bit| *bit <= 1),
            Language::Blc8 => true,
            _ => self.embedded_input.is_empty(),
        };
        if !embedded_fits {
            return Err(invalid("the embedded input does not fit the language"));
        }
        Ok(Program {
            free_places: Vec::new(),
            parts: self,
            blocks,
        })
    }

    fn check_statements(&self, blocks: &[Block]) -> Result<()> {
        let fits_language = match (self.language, self.statements.as_slice()) {
            (Language::Oiseau, all) => !all.iter().any(|one| matches!(one, Statement::Rewrite(_))),
            (Language::LazyBird, all) => matches!(all, [] | [Statement::Rewrite(_)]),
            (_, all) => matches!(all, [Statement::Normalise(_)]),
        };
        if !fits_language {
            return Err(invalid("the statements do not fit the language"));
        }
        for statement in &self.statements {
            statement.try_map(|&id| match blocks.get(id.index()) {
                Some(block) if block.is_suspension() && block.captures == 0 => Ok(()),
                _ => Err(invalid(&format!(
                    "a statement names block {id}, which is not a thunk or action without captures"
                ))),
            })?;
        }
        Ok(())
    }
}

/// Verifies `code`, and returns a description of each of its blocks. `text_count` is the number of texts that
/// the code may refer to.
pub fn describe_blocks(code: &[u32], text_count: usize) -> Result<Vec<Block>> {
    if code.len() > limits::CODE_WORDS {
        return Err(invalid("the code is too long"));
    }
    let mut blocks = split_into_blocks(code, text_count)?;
    for id in 0..blocks.len() {
        blocks[id].is_recursive = check_body(code, &blocks[id], |id| blocks.get(id.index()))?;
    }
    Ok(blocks)
}

/// Verifies `code`, which must be exactly one block and refer to no text, and returns its description. `find`
/// looks up the other blocks that it refers to.
pub fn describe_block<'a>(
    code: &[u32],
    find: impl Fn(BlockId) -> Option<&'a Block>,
) -> Result<Block> {
    let [mut block] = <[Block; 1]>::try_from(split_into_blocks(code, 0)?)
        .map_err(|_| invalid("expected one block"))?;
    block.is_recursive = check_body(code, &block, find)?;
    Ok(block)
}

fn split_into_blocks(code: &[u32], text_count: usize) -> Result<Vec<Block>> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut inside_block = false;
    let mut at = 0;
    while at < code.len() {
        let fault = move |message: &str| invalid_at(at, message);
        let instruction = Instruction::decode(&code[at..])
            .map_err(|cause| fault(&format!("{cause} (opcode {})", code[at])))?;
        at += instruction.length();
        match (
            instruction.opcode.begins(),
            blocks.last_mut().filter(|_| inside_block),
        ) {
            (Some(kind), None) => {
                let header = read_header(kind, instruction, at as u32, text_count);
                blocks.push(header.map_err(|cause| fault(&cause))?);
            }
            (None, Some(block)) => block.body.end = at as u32,
            (Some(_), Some(_)) => {
                return Err(fault("a block begins before the last one has ended"));
            }
            (None, None) => return Err(fault("an instruction outside any block")),
        }
        inside_block = !instruction.opcode.ends_block();
    }
    if inside_block {
        return Err(invalid_at(at, "the last block does not end"));
    }
    Ok(blocks)
}

fn read_header(
    kind: BlockKind,
    header: Instruction,
    end: u32,
    text_count: usize,
) -> std::result::Result<Block, String> {
    let mut block = Block {
        kind,
        captures: 0,
        arity: kind.implied_arity(),
        label: 0,
        is_recursive: false,
        body: end..end,
    };
    for (field, word) in header.fields() {
        match field {
            Field::Captures if word <= MAX_COUNT => block.captures = word,
            Field::Arity if (1..=MAX_COUNT).contains(&word) => block.arity = word,
            Field::Character if char::from_u32(word).is_some() => block.label = word,
            Field::Text if (word as usize) < text_count => block.label = word,
            Field::Character => return Err(format!("{word:#X} is not a character")),
            Field::Text => {
                return Err(format!("no such text: {word}, in a file with {text_count}"));
            }
            Field::Arity => {
                return Err(format!(
                    "a count out of range: {word} arguments, where 1 to {MAX_COUNT} are allowed"
                ));
            }
            _ => {
                return Err(format!(
                    "a count out of range: {word} captures, where at most {MAX_COUNT} are allowed"
                ));
            }
        }
    }
    Ok(block)
}

/// Checks every operand and every `make` in the body of `block`, with `find` to look up other blocks. Returns
/// whether the body mentions slot 0, the running closure, which makes the block recursive.
fn check_body<'a>(
    code: &[u32],
    block: &Block,
    find: impl Fn(BlockId) -> Option<&'a Block>,
) -> Result<bool> {
    let mut slots = 1 + block.captures + block.arity;
    let mut is_recursive = false;
    let mut at = block.body.start as usize;
    for instruction in block.instructions(code) {
        let fault = |message: String| invalid_at(at, &message);
        let find = |id: BlockId| find(id).ok_or_else(|| fault(format!("no such block: {id}")));
        for (_, word) in instruction
            .fields()
            .filter(|(field, _)| *field == Field::Operand)
        {
            match Operand::from_word(word) {
                Operand::Slot(slot) if slot < slots => is_recursive |= slot == 0,
                slot @ Operand::Slot(_) => {
                    return Err(fault(format!("slot {slot} holds nothing yet")));
                }
                Operand::Global(id) if find(id)?.is_global() => {}
                Operand::Global(id) => return Err(fault(format!("block {id} is not a global"))),
            }
        }
        if instruction.opcode == Opcode::Make {
            let (id, operands) = instruction.closure();
            let made = find(id)?;
            if made.is_global() {
                return Err(fault(format!(
                    "block {id} is a global, and so cannot be made"
                )));
            }
            let (given, wanted) = (operands.count(), made.captures as usize);
            if given != wanted {
                return Err(fault(format!(
                    "the operands ({given}) do not match the captures of block {id} ({wanted})"
                )));
            }
            slots += 1;
        }
        at += instruction.length();
    }
    Ok(is_recursive)
}
