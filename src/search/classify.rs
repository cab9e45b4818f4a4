//! The verdict on one program.

use num_bigint::BigUint;

use super::run::goes_left;
use crate::bytecode::{BlockId, Parts, Program};
use crate::error::{Error, Result};
use crate::ir::Graph;
use crate::language::{Language, Statement};
use crate::lift::{Lifter, Strategy};
use crate::machine::{Isolated, Machine, Settings};
use crate::prover::{Endless, Prover};
use crate::readback::{Bits, SharedForm, read_tokens};
use crate::term::{Combinator, Family, Token, blc_bits};

/// Enough for most programs, and cheap to waste on the rest.
const FIRST_STEPS: u64 = 250;
/// A prover's step costs several of the machine's, and few proofs are long.
const FIRST_PROOF_STEPS: u64 = 100;
const STEPS_PER_PROOF_STEP: u64 = 10;
const ESCALATION: u64 = 10;

pub enum Verdict<'a> {
    /// The tokens, unless the normal form was only measured.
    Normalised {
        bits: BigUint,
        tokens: Option<&'a [Token]>,
    },
    Endless(Endless),
    /// With the start that any normal form must have.
    Undecided(&'a [Token]),
}

/// A program with a block for each bird, from which any run can be built on the heap.
pub struct Aviary {
    program: Program,
    blocks: Vec<BlockId>,
}

impl Aviary {
    pub fn new() -> Result<Self> {
        let mut lifter = Lifter::default();
        let blocks = Family::Birb
            .members()
            .map(|bird| lifter.combinator(bird, Strategy::Shared))
            .collect::<Result<_>>()?;
        // A program must have a statement, though this one's is never run.
        let unused = lifter.lift(
            Graph::from_tokens(Combinator::I.definition()),
            &[],
            Strategy::Shared,
        )?;
        let (code, texts) = lifter.finish();
        let statements = vec![Statement::Normalise(unused)];
        let parts = Parts {
            language: Language::Birb,
            texts,
            statements,
            embedded_input: Vec::new(),
            code,
        };
        Ok(Self {
            program: parts.verify()?,
            blocks,
        })
    }
}

/// One thread's machine and prover, which it uses again for every program.
pub struct Classifier<'a> {
    blocks: &'a [BlockId],
    machine: Machine<'a>,
    prover: Prover,
    tokens: Vec<Token>,
    budget: u64,
}

impl<'a> Classifier<'a> {
    pub fn new(aviary: &'a Aviary, budget: u64, settings: Settings) -> Result<Self> {
        Ok(Self {
            blocks: &aviary.blocks,
            machine: Machine::new(
                &aviary.program,
                Settings {
                    repeatable: true,
                    fuses: false,
                    ..settings
                },
            )?,
            prover: Prover::for_birds(),
            tokens: Vec::new(),
            budget,
        })
    }

    pub fn classify(&mut self, run: &[Combinator]) -> Result<Verdict<'_>> {
        let mut steps = FIRST_STEPS.min(self.budget);
        if self.read(run, steps, usize::MAX)? {
            let tokens = &self.tokens;
            let bits = tokens.iter().copied().map(blc_bits).sum::<u64>().into();
            return Ok(Verdict::Normalised {
                bits,
                tokens: Some(tokens),
            });
        }
        let mut proof_steps = FIRST_PROOF_STEPS.min(self.budget);
        loop {
            if let Some(proof) = self.prover.prove(run, goes_left, proof_steps) {
                return Ok(Verdict::Endless(proof));
            }
            if steps == self.budget {
                return Ok(Verdict::Undecided(&self.tokens));
            }
            steps = steps.saturating_mul(ESCALATION).min(self.budget);
            proof_steps = steps / STEPS_PER_PROOF_STEP;
            if let Some(bits) = Error::unless_limit(self.measure(run, steps))? {
                return Ok(Verdict::Normalised { bits, tokens: None });
            }
        }
    }

    /// Reads up to `max_tokens` of a normal form with the whole budget, and a step or two for
    /// each token besides. Returns them, and whether that is all.
    pub fn start_of(&mut self, run: &[Combinator], max_tokens: usize) -> Result<(&[Token], bool)> {
        let is_whole = self.read(
            run,
            self.budget.saturating_add(4 * max_tokens as u64),
            max_tokens,
        )?;
        Ok((&self.tokens, is_whole))
    }

    fn read(&mut self, run: &[Combinator], steps: u64, max_tokens: usize) -> Result<bool> {
        self.tokens.clear();
        let result = self.build(run, steps).and_then(|()| {
            read_tokens(
                &mut self.machine,
                &mut Isolated,
                &mut self.tokens,
                max_tokens,
            )
        });
        Ok(Error::unless_limit(result)? == Some(true))
    }

    fn measure(&mut self, run: &[Combinator], steps: u64) -> Result<BigUint> {
        self.build(run, steps)?;
        let form = SharedForm::read(&mut self.machine, &mut Isolated)?;
        // The normal form is found, so its size is owed whatever that costs.
        self.machine.reset(u64::MAX);
        form.bits(0, &mut self.machine, &mut Isolated)
            .map(|(Bits::Exact(bits) | Bits::Over(bits))| bits)
    }

    fn build(&mut self, run: &[Combinator], steps: u64) -> Result<()> {
        self.machine.reset(steps);
        for (position, bird) in run.iter().enumerate() {
            self.machine
                .push_block(self.blocks[bird.index()], &mut Isolated)?;
            if position > 0 {
                if !goes_left(position) {
                    self.machine.raise(1);
                }
                self.machine.apply(&mut Isolated)?;
            }
        }
        Ok(())
    }
}
