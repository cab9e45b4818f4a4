//! What the prover rewrites by: Birb's birds, or the blocks of a program.

use crate::bytecode::{Block, BlockKind, Opcode, Operand, Program};
use crate::term::{Combinator, Family, Token};

#[derive(Clone, Copy)]
pub enum Part {
    /// An argument, from the first; or after those, what an earlier application made.
    Slot(u32),
    /// The combinator with this rule.
    Head(u32),
}

/// A combinator, whose body is a row of applications. One without a `result` is a variable.
pub struct Rule {
    pub arity: u32,
    pub applications: Vec<[Part; 2]>,
    pub result: Option<Part>,
}

impl Rule {
    fn new(arity: u32) -> Self {
        Self {
            arity,
            applications: Vec::new(),
            result: None,
        }
    }

    fn apply(&mut self, function: Part, argument: Part) -> Part {
        self.applications.push([function, argument]);
        Part::Slot(self.arity + self.applications.len() as u32 - 1)
    }

    fn apply_all(&mut self, function: Part, arguments: impl Iterator<Item = Part>) -> Part {
        arguments.fold(function, |function, argument| {
            self.apply(function, argument)
        })
    }

    /// The argument, counted from the last, that is its whole body.
    pub fn selected(&self) -> Option<u32> {
        match self.result {
            Some(Part::Slot(nth)) if nth < self.arity => Some(self.arity - 1 - nth),
            _ => None,
        }
    }

    fn of_bird(bird: Combinator) -> Self {
        let mut rule = Self::new(bird.arity() as u32);
        if bird == Combinator::DODO {
            let again = rule.apply(Part::Head(bird.index() as u32), Part::Slot(0));
            rule.result = Some(rule.apply(Part::Slot(0), again));
            return rule;
        }
        let mut operands = Vec::new();
        for token in bird.body().iter().rev() {
            let mut operand = || operands.pop().expect("a bird's body is a term");
            let built = match *token {
                Token::Var(index) => Part::Slot(rule.arity - 1 - index),
                _ => rule.apply(operand(), operand()),
            };
            operands.push(built);
        }
        rule.result = operands.pop();
        rule
    }

    /// A block is a combinator whose first arguments are its captures.
    fn of_block(number: u32, block: &Block, code: &[u32]) -> Self {
        let mut rule = Self::new(block.captures + block.arity);
        let itself = if block.is_recursive {
            rule.apply_all(Part::Head(number), (0..block.captures).map(Part::Slot))
        } else {
            Part::Head(number)
        };
        let mut slots: Vec<Part> = [itself]
            .into_iter()
            .chain((0..rule.arity).map(Part::Slot))
            .collect();
        let mut pushed = Vec::new();
        for instruction in block.instructions(code) {
            let part = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize],
                Operand::Global(global) => Part::Head(global.0),
            };
            match instruction.opcode {
                Opcode::Make => {
                    let (made, captures) = instruction.closure();
                    let closure = rule.apply_all(Part::Head(made.0), captures.map(part));
                    slots.push(closure);
                }
                Opcode::Push => pushed.push(part(instruction.operand())),
                _ => {
                    rule.result =
                        Some(rule.apply_all(part(instruction.operand()), pushed.drain(..).rev()))
                }
            }
        }
        rule
    }
}

/// By [`Combinator::index`].
pub fn of_birds() -> Vec<Rule> {
    Family::Birb.members().map(Rule::of_bird).collect()
}

/// By block number, unless the program has effects or is too large to be worth trying.
pub fn of_program(program: &Program) -> Option<Vec<Rule>> {
    const MAX_WORDS: usize = 1 << 14;
    let is_plain = |block: &Block| {
        !matches!(block.kind, BlockKind::Print | BlockKind::Read)
            && ((block.captures + block.arity) as usize) < MAX_WORDS
    };
    (program.code().len() < MAX_WORDS && program.blocks().iter().all(is_plain)).then(|| {
        (0..)
            .zip(program.blocks())
            .map(|(number, block)| Rule::of_block(number, block, program.code()))
            .collect()
    })
}
