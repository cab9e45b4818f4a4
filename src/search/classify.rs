//! The verdict on one program.

use super::aviary::{Aviary, MAX_SIZE_POWER, SearchRunner};
use super::flock::goes_left;
use super::quick::Quick;
use super::subject::Subject;
use crate::budget;
use crate::error::Result;
use crate::prover::{
    Calculator, Endless, MAX_TABLE_STEPS, ProofTable, Prover, STEPS_PER_PRECISION, System,
    precisions,
};
use crate::readback::Bits;
use crate::term::{Combinator, Token};

/// Enough for most programs, and cheap to waste on the rest.
const FIRST_STEPS: u64 = 250;
/// A prover's step costs several of the machine's, and few proofs are long.
const FIRST_PROOF_STEPS: u64 = 30;
const STEPS_PER_PROOF_STEP: u64 = 25;
const STEPS_PER_TABLE_STEP: u64 = 3;
const STEPS_PER_CALCULATOR_STEP: u64 = 4;
const FIRST_LIKENESS_STEPS: u64 = 100;
/// So many precisions prove most of what any does, and come before the machine.
const EARLY_PRECISIONS: usize = 2;
const ESCALATION: u64 = 10;

pub enum Verdict<'a> {
    /// With the normal form.
    Read(&'a [Token]),
    /// With its size.
    Measured(Bits),
    Endless,
    /// With the start that any normal form must have.
    Undecided(&'a [Token]),
}

/// What makes an inner flock interchangeable with others.
pub enum Likeness<'a> {
    NormalForm(&'a [Token]),
    Unsolvable,
}

/// One thread's machines and provers, which it uses again for every program.
pub struct Classifier<'a> {
    runner: SearchRunner<'a>,
    quick: Quick,
    birds: System,
    prover: Prover,
    closure: ProofTable,
    tokens: Vec<Token>,
    budget: u64,
}

/// The steps for each attempt after the first.
fn escalation(budget: u64) -> impl Iterator<Item = u64> {
    let next = move |steps: &u64| (*steps < budget).then(|| (steps * ESCALATION).min(budget));
    std::iter::successors(Some(FIRST_STEPS), next).skip(1)
}

/// The size of the normal form by arithmetic, for an attempt with so many steps.
pub fn calculate(system: &System, steps: u64) -> Option<Bits> {
    let steps = (steps / STEPS_PER_CALCULATOR_STEP).min(MAX_TABLE_STEPS);
    // No number is long enough for its arithmetic to count.
    Calculator::new(system, steps, MAX_SIZE_POWER, &mut |_| true).measure()
}

impl<'a> Classifier<'a> {
    pub fn new(aviary: &'a Aviary, budget: u64) -> Self {
        Self {
            runner: SearchRunner::new(aviary),
            quick: Quick::default(),
            birds: System::of_birds(),
            prover: Prover::default(),
            closure: ProofTable::default(),
            tokens: Vec::new(),
            budget,
        }
    }

    pub fn classify(&mut self, subject: Subject) -> Result<Verdict<'_>> {
        if self.read_briefly(subject)? {
            return Ok(Verdict::Read(&self.tokens));
        }
        let system = match subject {
            Subject::Flock(birds) => {
                self.birds.set_flock(birds, goes_left);
                &self.birds
            }
            Subject::Term(tokens) => &System::of_term(tokens),
        };
        if self
            .prover
            .prove(system, FIRST_PROOF_STEPS.min(self.budget))
            .is_some()
        {
            return Ok(Verdict::Endless);
        }
        let only = (self.budget <= FIRST_STEPS).then_some(self.budget);
        for steps in escalation(self.budget).chain(only) {
            let table_steps = (steps / STEPS_PER_TABLE_STEP).min(MAX_TABLE_STEPS);
            budget::check()?;
            let mut proves = |precision| self.closure.proves(system, precision, table_steps);
            if precisions(system).take(EARLY_PRECISIONS).any(&mut proves) {
                return Ok(Verdict::Endless);
            }
            if let Some(bits) = self.runner.measure(subject, steps)? {
                return Ok(Verdict::Measured(bits));
            }
            let mut late = precisions(system)
                .take((steps / STEPS_PER_PRECISION) as usize)
                .skip(EARLY_PRECISIONS)
                .take_while(|_| budget::check().is_ok());
            if late.any(proves)
                || self
                    .prover
                    .prove(system, steps / STEPS_PER_PROOF_STEP)
                    .is_some()
            {
                return Ok(Verdict::Endless);
            }
            if let Some(bits) = calculate(system, steps) {
                return Ok(Verdict::Measured(bits));
            }
        }
        Ok(Verdict::Undecided(&self.tokens))
    }

    /// Result files number their chunks by these, so what this finds must never change.
    pub fn likeness(&mut self, birds: &[Combinator]) -> Result<Option<Likeness<'_>>> {
        if self.read_briefly(Subject::Flock(birds))? {
            return Ok(Some(Likeness::NormalForm(&self.tokens)));
        }
        self.birds.set_flock(birds, goes_left);
        let later = escalation(self.budget).map(|steps| steps / ESCALATION);
        let mut attempts = [FIRST_LIKENESS_STEPS.min(self.budget)]
            .into_iter()
            .chain(later);
        let proof = attempts.find_map(|steps| self.prover.prove(&self.birds, steps));
        Ok((proof == Some(Endless::Unsolvable)).then_some(Likeness::Unsolvable))
    }

    /// Reads up to `max_tokens` of a normal form with the whole budget, and a step or two for
    /// each token besides. Returns them, and whether that is all.
    pub fn start_of(&mut self, subject: Subject, max_tokens: usize) -> Result<(&[Token], bool)> {
        let steps = self.budget.saturating_add(4 * max_tokens as u64);
        self.tokens.clear();
        let is_whole = self
            .runner
            .read(subject, steps, &mut self.tokens, max_tokens)?;
        Ok((&self.tokens, is_whole))
    }

    fn read_briefly(&mut self, subject: Subject) -> Result<bool> {
        let steps = FIRST_STEPS.min(self.budget);
        self.tokens.clear();
        match subject {
            Subject::Flock(_) => self
                .runner
                .read(subject, steps, &mut self.tokens, usize::MAX),
            Subject::Term(term) => Ok(self.quick.normalise(term, steps, &mut self.tokens)),
        }
    }
}
