//! Finishes a Lazy Bird run, and rebuilds the term that the program ends as.
//!
//! When the head of the term cannot be rewritten, because it is a free variable or lacks arguments, its
//! arguments are rewritten from left to right. Nothing under a lambda is rewritten, so the result need not be
//! a normal form.
//!
//! ```text
//! `k`ix      ends as    `kx        k lacks an argument, so its argument is rewritten
//! ^y`iy      ends as    ^y`iy      a lambda's body is left alone
//! ```
//!
//! Ordinary read-back would evaluate a lambda's body. So to show a lambda, this module decompiles its block
//! into the term that it was compiled from. That works only for bytecode that was compiled from Lazy Bird.

use super::tuning::REWRITTEN_BYTES_PER_TOKEN;
use crate::bytecode::{Block, BlockId, BlockKind, Opcode, Operand, Program};
use crate::error::{Error, Result};
use crate::machine::{Charge, Host, Machine, ValueHead};
use crate::term::{Family, Term, Token};

/// Rewrites the top of the value stack until no Lazy Bird rule applies. Returns the final term if `wanted` is
/// true.
pub fn finish_rewriting(
    machine: &mut Machine,
    host: &mut impl Host,
    program: &Program,
    wanted: bool,
) -> Result<Option<Term>> {
    let mut writer = wanted.then(|| RewrittenWriter {
        program,
        term: Term::closed(Vec::new()),
        parts: Vec::new(),
        text_bytes: 0,
        charge: machine.account().empty_charge(),
    });
    let bottom = machine.depth() - 1;
    while machine.depth() > bottom {
        if let ValueHead::Stuck | ValueHead::Partial = machine.force(host)? {
            machine.split()?;
            if let Some(writer) = &mut writer {
                writer.make_room(1)?;
                writer.term.tokens.push(Token::App);
            }
            continue;
        }
        let rest = machine.depth() - 1;
        if let Some(writer) = &mut writer {
            writer.write_as_it_stands(machine, host)?;
        }
        machine.discard_many(machine.depth() - rest);
    }
    Ok(writer.map(|writer| Term {
        texts: program.texts().into(),
        ..writer.term
    }))
}

/// A subterm that is still to be written. While a block is decompiled, each of its slots refers to one of
/// these.
#[derive(Clone)]
enum Pending {
    /// The value at this position in the machine's value stack, counting from the bottom.
    Handle(usize),
    /// A bound variable, given by the depth of its lambda.
    Variable(u32),
    /// A closure for this block, described without allocating it. Each capture is a position in
    /// `RewrittenWriter::parts`.
    Closure(BlockId, Vec<usize>),
}

struct RewrittenWriter<'a> {
    program: &'a Program,
    term: Term,
    parts: Vec<Pending>,
    /// The total length of the names and printed texts in the term so far. A text counts once for each token
    /// that refers to it.
    text_bytes: usize,
    charge: Charge,
}

fn unshowable() -> Error {
    Error::input("the final term cannot be shown: this bytecode was not compiled from Lazy Bird")
}

impl<'a> RewrittenWriter<'a> {
    /// Raises the memory charge to cover `more` further entries in `term.tokens` or `parts`.
    fn make_room(&mut self, more: usize) -> Result<()> {
        let count = self.term.tokens.len() + self.parts.len() + more;
        self.charge.raise_to(
            REWRITTEN_BYTES_PER_TOKEN
                .saturating_mul(count)
                .saturating_add(2 * self.text_bytes),
        )
    }

    /// Returns the block `id`, after charging the fuel and memory for decompiling it: for its slots, its
    /// instructions, and its text if it has one.
    fn pay_for(&mut self, id: BlockId, machine: &mut Machine) -> Result<&'a Block> {
        let block = self
            .program
            .blocks()
            .get(id.index())
            .ok_or_else(unshowable)?;
        let (words, text) = (
            1 + block.captures as usize + block.body.len(),
            block.label as usize,
        );
        if let BlockKind::Free | BlockKind::Print = block.kind {
            self.text_bytes += self.program.texts()[text].len();
        }
        machine.owe(words);
        self.make_room(words).map(|()| block)
    }

    fn add(&mut self, part: Pending) -> usize {
        self.parts.push(part);
        self.parts.len() - 1
    }

    /// Appends the top of the value stack to `self.term`, without evaluating any part of it.
    fn write_as_it_stands(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<()> {
        self.parts.clear();
        let mut pending = vec![(self.add(Pending::Handle(machine.depth() - 1)), 0)];
        while let Some((part, depth)) = pending.pop() {
            self.make_room(1)?;
            machine.step(host)?;
            match self.parts[part].clone() {
                Pending::Variable(level) => self.term.tokens.push(Token::Var(depth - 1 - level)),
                Pending::Closure(block, captures) => {
                    let block = self.pay_for(block, machine)?;
                    self.write_block(block, [vec![part], captures].concat(), depth, &mut pending)?
                }
                Pending::Handle(position) => {
                    machine.push_copy(position)?;
                    match machine.peek(0) {
                        Some(ValueHead::Free(name)) => self.term.tokens.push(Token::Free(name)),
                        Some(ValueHead::Closure(block)) => {
                            let first = machine.depth();
                            machine.push_captures()?;
                            self.make_room(machine.depth() - first)?;
                            let captures = (first..machine.depth())
                                .map(|at| self.add(Pending::Handle(at)))
                                .collect();
                            self.parts[part] = Pending::Closure(block, captures);
                            pending.push((part, depth));
                        }
                        _ => return Err(unshowable()),
                    }
                }
            }
        }
        Ok(())
    }

    /// Decompiles one block: writes its leading tokens, and pushes its subterms onto `pending`, each with its
    /// depth. `slots` holds the positions in `parts` of the block's closure and captures.
    fn write_block(
        &mut self,
        block: &Block,
        mut slots: Vec<usize>,
        mut depth: u32,
        pending: &mut Vec<(usize, u32)>,
    ) -> Result<()> {
        let glyph = char::from_u32(block.label).unwrap_or_default();
        let token = match block.kind {
            BlockKind::Action => None,
            BlockKind::Lambda => Some(Token::Lam),
            BlockKind::Free => Some(Token::Free(block.label)),
            BlockKind::Print => Some(Token::Print(block.label)),
            BlockKind::Combinator if glyph == '_' => Some(Token::Read),
            BlockKind::Combinator => Some(Token::Combinator(
                Family::LazyBird.find(glyph).ok_or_else(unshowable)?,
            )),
            _ => return Err(unshowable()),
        };
        self.term.tokens.extend(token);
        match token {
            None => {}
            Some(Token::Lam) => {
                self.term.names.push(glyph.to_string());
                slots.push(self.add(Pending::Variable(depth)));
                depth += 1;
            }
            Some(_) => return Ok(()),
        }
        for instruction in block.instructions(self.program.code()) {
            let mut part = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize],
                Operand::Global(global) => self.add(Pending::Closure(global, Vec::new())),
            };
            if instruction.opcode == Opcode::Make {
                let (made, operands) = instruction.closure();
                let closure = Pending::Closure(made, operands.map(part).collect());
                slots.push(self.add(closure));
                continue;
            }
            pending.push((part(instruction.operand()), depth));
            if instruction.opcode == Opcode::Push {
                self.term.tokens.push(Token::App);
            }
        }
        Ok(())
    }
}
