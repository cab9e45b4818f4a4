//! Lambda lifting for the prover: turns a flock, a term or a bytecode program into combinators, each with one
//! rewriting rule.
//!
//! A bird is a combinator already. Each group of directly nested lambdas, or each block of bytecode, becomes
//! a new combinator, whose first arguments are the outer variables that it uses:
//!
//! ```text
//! before:  (\a.a a) (\a.a (\b.a b))
//! after:   L1 L3     where  L1 a = a a,  L2 a b = a b,  L3 a = a (L2 a)
//! ```
//!
//! A bytecode program that reads or prints by effects, or that is very large, is not converted.

use super::tuning::MAX_SIZE;
use crate::bytecode::{Block, BlockId, BlockKind, Opcode, Operand, Program};
use crate::term::{Combinator, Family, Nesting, Token, subterm_ends};

/// An operand in the body of a [`Rule`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RulePart {
    /// In a rule of arity n, slots 0 to n − 1 are the arguments, and slot n + i is the result of
    /// `applications[i]`.
    Slot(u32),
    /// The combinator whose rule has this index in `System::rules`.
    Head(u32),
    /// Any free variable.
    Variable,
}

/// The rewriting rule of a combinator. The body is straight-line code: each of `applications` is a pair of a
/// function and an argument, and may use the results of earlier pairs. `B a b c = a (b c)` first makes `b c`,
/// and then applies `a` to that.
pub struct Rule {
    pub arity: u32,
    pub applications: Vec<[RulePart; 2]>,
    pub result: RulePart,
    /// Bit i is set if the body does not use argument i. Arguments after the first 64 count as used.
    unused: u64,
    /// Whether the body uses some argument or intermediate result more than once, as `M a = a a` does.
    copies: bool,
}

/// A rewriting system: the rules of some combinators, and a program that is built from those combinators.
pub struct System {
    pub rules: Vec<Rule>,
    /// The first `birds` entries of `rules` are the rules of Birb's birds. It is 0 if the program has no
    /// birds.
    pub birds: usize,
    /// The term to be normalised, as the body of a rule of arity 0.
    pub program: Rule,
}

impl Rule {
    fn new(arity: u32) -> Self {
        Self {
            arity,
            applications: Vec::new(),
            result: RulePart::Variable,
            unused: 0,
            copies: false,
        }
    }

    fn apply(&mut self, function: RulePart, argument: RulePart) -> RulePart {
        self.applications.push([function, argument]);
        RulePart::Slot(self.arity + self.applications.len() as u32 - 1)
    }

    fn apply_all(
        &mut self,
        function: RulePart,
        arguments: impl Iterator<Item = RulePart>,
    ) -> RulePart {
        arguments.fold(function, |function, argument| {
            self.apply(function, argument)
        })
    }

    fn with_result(mut self, result: RulePart) -> Self {
        let mut uses = vec![0; self.arity as usize + self.applications.len()];
        for part in self.applications.iter().flatten().chain([&result]) {
            if let RulePart::Slot(nth) = part {
                uses[*nth as usize] += 1;
            }
        }
        let unused = (0..self.arity.min(u64::BITS)).filter(|nth| uses[*nth as usize] == 0);
        self.unused = unused.map(|nth| 1 << nth).sum();
        (self.result, self.copies) = (result, uses.iter().any(|count| *count > 1));
        self
    }

    /// If the rule only returns one of its arguments, returns which one, counting back from the last. It is
    /// `Some(1)` for `K a b = a`, and `Some(0)` for `I a = a`.
    pub fn selected(&self) -> Option<u32> {
        match self.result {
            RulePart::Slot(nth) if nth < self.arity => Some(self.arity - 1 - nth),
            _ => None,
        }
    }

    pub fn uses(&self, argument: u32) -> bool {
        self.unused.unbounded_shr(argument) & 1 == 0
    }

    pub fn is_linear(&self) -> bool {
        !self.copies
    }

    fn of_bird(bird: Combinator) -> Self {
        let mut rule = Self::new(bird.arity() as u32);
        if bird == Combinator::DODO {
            let again = rule.apply(RulePart::Head(bird.index() as u32), RulePart::Slot(0));
            let result = rule.apply(RulePart::Slot(0), again);
            return rule.with_result(result);
        }
        let argument = |rule: &mut Self, index| RulePart::Slot(rule.arity - 1 - index);
        let result = bird.instantiate(&mut rule, argument, Self::apply);
        rule.with_result(result)
    }

    /// The rule for block `number` of `program`. Its arguments are the block's captures, followed by the
    /// block's own arguments.
    fn of_block(number: u32, program: &Program) -> Self {
        let block = &program.blocks()[number as usize];
        let mut rule = Self::new(block.captures + block.arity);
        let itself = if block.is_recursive {
            rule.apply_all(
                RulePart::Head(number),
                (0..block.captures).map(RulePart::Slot),
            )
        } else {
            RulePart::Head(number)
        };
        let mut slots: Vec<RulePart> = [itself]
            .into_iter()
            .chain((0..rule.arity).map(RulePart::Slot))
            .collect();
        let (mut pushed, mut result) = (Vec::new(), RulePart::Variable);
        for instruction in block.instructions(program.code()) {
            let part = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize],
                Operand::Global(global) => RulePart::Head(global.0),
            };
            match instruction.opcode {
                Opcode::Make => {
                    let (made, captures) = instruction.closure();
                    let closure = rule.apply_all(RulePart::Head(made.0), captures.map(part));
                    slots.push(closure);
                }
                Opcode::Push => pushed.push(part(instruction.operand())),
                _ => result = rule.apply_all(part(instruction.operand()), pushed.drain(..).rev()),
            }
        }
        rule.with_result(result)
    }
}

impl System {
    /// The indices of the rules that the program mentions, directly or through other rules.
    pub fn reachable(&self) -> Vec<u32> {
        let (mut is_met, mut heads) = (vec![false; self.rules.len()], Vec::new());
        let mut pending = vec![&self.program];
        while let Some(rule) = pending.pop() {
            for part in rule.applications.iter().flatten().chain([&rule.result]) {
                if let RulePart::Head(head) = *part
                    && !std::mem::replace(&mut is_met[head as usize], true)
                {
                    heads.push(head);
                    pending.push(&self.rules[head as usize]);
                }
            }
        }
        heads
    }

    /// Whether every rule that the program can reach uses all its arguments. If so, reduction never discards
    /// a subterm, and the prover may evaluate arguments before calls.
    pub fn keeps_arguments(&self) -> bool {
        let mut rules = self
            .reachable()
            .into_iter()
            .map(|head| &self.rules[head as usize]);
        rules.all(|rule| rule.unused == 0 && rule.arity <= u64::BITS)
    }

    /// A system with one rule for each of Birb's birds, at the bird's [`Combinator::index`]. The caller gives
    /// it a program with [`Self::set_flock`].
    pub fn of_birds() -> Self {
        Self {
            rules: Family::Birb.members().map(Rule::of_bird).collect(),
            birds: Family::Birb.members().len(),
            program: Rule::new(0),
        }
    }

    /// Makes `birds` the program. The term starts as `birds[0]`, and takes in one bird at a time: it becomes
    /// `birds[i] term` if `goes_left(i)`, and otherwise `term birds[i]`.
    pub fn set_flock(&mut self, birds: &[Combinator], goes_left: impl Fn(usize) -> bool) {
        let (program, head) = (&mut self.program, |at: usize| {
            RulePart::Head(birds[at].index() as u32)
        });
        program.applications.clear();
        program.result = (1..birds.len()).fold(head(0), |term, at| {
            if goes_left(at) {
                program.apply(head(at), term)
            } else {
                program.apply(term, head(at))
            }
        });
    }

    /// Lambda-lifts a term. If the term has birds, the rules of all Birb's birds come first. Each group of
    /// directly nested lambdas gets a further rule. `tokens` must have no numerals, no combinators other than
    /// Birb's birds, and a length of at most [`MAX_TOKENS`](super::MAX_TOKENS).
    pub fn of_term(tokens: &[Token]) -> Self {
        let has_birds = tokens
            .iter()
            .any(|token| matches!(token, Token::Combinator(_)));
        let mut lifter = RuleBuilder {
            tokens,
            ends: subterm_ends(tokens),
            rules: if has_birds {
                Self::of_birds().rules
            } else {
                Vec::new()
            },
        };
        let (mut program, birds) = (Rule::new(0), lifter.rules.len());
        let result = lifter.part(0, &[], 0, &mut program);
        Self {
            rules: lifter.rules,
            birds,
            program: program.with_result(result),
        }
    }

    /// A system with one rule for each block, at the block's number, whose program is the block `root`.
    /// Returns `None` if a block reads or prints, or if the bytecode is too large.
    pub fn of_program(program: &Program, root: BlockId) -> Option<Self> {
        let is_plain = |block: &Block| {
            !matches!(block.kind, BlockKind::Print | BlockKind::Read)
                && ((block.captures + block.arity) as usize) < MAX_SIZE
        };
        let rule = |number: usize| Rule::of_block(number as u32, program);
        (program.code().len() < MAX_SIZE && program.blocks().iter().all(is_plain)).then(|| Self {
            rules: (0..program.blocks().len()).map(rule).collect(),
            birds: 0,
            program: Rule::new(0).with_result(RulePart::Head(root.0)),
        })
    }
}

struct RuleBuilder<'a> {
    tokens: &'a [Token],
    ends: Vec<u32>,
    rules: Vec<Rule>,
}

impl RuleBuilder<'_> {
    /// Adds the subterm at `tokens[at]` to the body of `rule`, and returns the operand for it. The subterm is
    /// under `depth` lambdas. `levels` names the arguments of `rule`, in ascending order, each by its de
    /// Bruijn level: the number of lambdas around the lambda that binds it.
    fn part(&mut self, at: usize, levels: &[u32], depth: u32, rule: &mut Rule) -> RulePart {
        let slot =
            |level: u32| RulePart::Slot(levels.partition_point(|other| *other < level) as u32);
        match self.tokens[at] {
            Token::Var(index) => slot(depth - 1 - index),
            Token::Combinator(bird) => RulePart::Head(bird.index() as u32),
            Token::App => {
                let function = self.part(at + 1, levels, depth, rule);
                let argument = self.part(self.ends[at + 1] as usize, levels, depth, rule);
                rule.apply(function, argument)
            }
            Token::Lam => {
                let captured = self.free_levels(at, depth);
                let head = self.lambdas(at, &captured, depth);
                rule.apply_all(head, captured.into_iter().map(slot))
            }
            _ => RulePart::Variable,
        }
    }

    /// Returns the combinator for the directly nested lambdas that start at `tokens[at]`. Its first arguments
    /// are the outer variables in `captured`. An identical rule is reused if there is one.
    fn lambdas(&mut self, at: usize, captured: &[u32], depth: u32) -> RulePart {
        let count = self.tokens[at..]
            .iter()
            .take_while(|token| **token == Token::Lam)
            .count();
        let inside = depth + count as u32;
        let levels: Vec<u32> = captured.iter().copied().chain(depth..inside).collect();
        let mut rule = Rule::new(levels.len() as u32);
        let result = self.part(at + count, &levels, inside, &mut rule);
        let is_same = |other: &Rule| {
            (other.arity, other.result, &other.applications)
                == (rule.arity, result, &rule.applications)
        };
        let known = self.rules.iter().position(is_same);
        if known.is_none() {
            self.rules.push(rule.with_result(result));
        }
        RulePart::Head(known.unwrap_or(self.rules.len() - 1) as u32)
    }

    /// The free variables of the subterm at `tokens[at]`, which is under `depth` lambdas. They are sorted,
    /// and given as de Bruijn levels, where 0 is the variable of the outermost lambda.
    fn free_levels(&self, at: usize, depth: u32) -> Vec<u32> {
        let tokens = &self.tokens[at..self.ends[at] as usize];
        let level = |(token, own): (&Token, u32)| match *token {
            Token::Var(index) if index >= own => Some(depth + own - 1 - index),
            _ => None,
        };
        let mut levels: Vec<u32> = tokens
            .iter()
            .zip(Nesting::depths(tokens))
            .filter_map(level)
            .collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }
}
