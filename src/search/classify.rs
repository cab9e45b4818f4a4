//! Decides whether one program has a normal form, by iterative deepening: each method is tried with few
//! steps, and then again with more.
//!
//! The program first runs for [`FIRST_STEPS`] steps, and then gets a short attempt at cycle detection. That
//! settles most programs. Each later round has ten times the steps, up to the budget, and tries in turn:
//!
//! 1. the prover's table, with its best precisions (settings);
//! 2. the machine, which measures the normal form without writing it out;
//! 3. the table with further precisions, and cycle detection;
//! 4. the calculator.
//!
//! A program that is still open after the last round is undecided. All limits here count steps and not time,
//! so a verdict is the same on every computer.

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

/// The steps for the first run of each program. Most programs reach their normal form in that many, and
/// little time is lost on the others.
const FIRST_STEPS: u64 = 250;
/// The steps for the first attempt at cycle detection. They are few, because a step of the prover costs as
/// much as several of the machine, and most proofs are short.
const FIRST_PROOF_STEPS: u64 = 30;
/// In each round, cycle detection gets one step for this many steps of the machine.
const STEPS_PER_PROOF_STEP: u64 = 25;
/// In each round, each attempt at the prover's table gets one step for this many steps of the machine.
const STEPS_PER_TABLE_STEP: u64 = 3;
/// In each round, the calculator gets one step for this many steps of the machine.
const STEPS_PER_CALCULATOR_STEP: u64 = 4;
/// The steps for the first attempt to prove that an inner flock is unsolvable.
const FIRST_LIKENESS_STEPS: u64 = 100;
/// How many precisions (settings for the prover's table) each round tries before it runs the machine. The
/// first two find most of the proofs that any precision finds.
const EARLY_PRECISIONS: usize = 2;
/// Each round of attempts at a program has this many times the steps of the round before.
const ESCALATION: u64 = 10;

pub enum Verdict<'a> {
    /// The program has a normal form, and these are its tokens.
    Read(&'a [Token]),
    /// The program has a normal form of this size, which was measured without being written out.
    Measured(Bits),
    /// The program is proved to have no normal form.
    Endless,
    /// Neither a normal form nor a proof was found. If the program has a normal form, it starts with these
    /// tokens.
    Undecided(&'a [Token]),
}

/// The reason why an inner flock can replace others: they have the same normal form, or are all unsolvable.
pub enum Likeness<'a> {
    NormalForm(&'a [Token]),
    Unsolvable,
}

/// Gives verdicts for one thread. It keeps its machines and provers, and reuses their memory for every
/// program.
pub struct Classifier<'a> {
    runner: SearchRunner<'a>,
    quick: Quick,
    birds: System,
    prover: Prover,
    table: ProofTable,
    tokens: Vec<Token>,
    budget: u64,
}

/// The limit on steps for each round after a program's first run. It grows tenfold and ends at `budget`: a
/// budget of 100,000 gives 2,500, 25,000 and 100,000.
fn escalation(budget: u64) -> impl Iterator<Item = u64> {
    let next = move |steps: &u64| (*steps < budget).then(|| (steps * ESCALATION).min(budget));
    std::iter::successors(Some(FIRST_STEPS), next).skip(1)
}

/// Asks the calculator for the size of the normal form, and returns `None` if it gives up. `steps` is what
/// the machine gets in the same round, and the calculator gets a fraction of that.
pub fn calculate(system: &System, steps: u64) -> Option<Bits> {
    let steps = (steps / STEPS_PER_CALCULATOR_STEP).min(MAX_TABLE_STEPS);
    // The callback allows all arithmetic: `MAX_SIZE_POWER` keeps numbers short enough that their cost does
    // not matter.
    Calculator::new(system, steps, MAX_SIZE_POWER, &mut |_| true).measure()
}

impl<'a> Classifier<'a> {
    pub fn new(aviary: &'a Aviary, budget: u64) -> Self {
        Self {
            runner: SearchRunner::new(aviary),
            quick: Quick::default(),
            birds: System::of_birds(),
            prover: Prover::default(),
            table: ProofTable::default(),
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
            let mut proves = |precision| self.table.proves(system, precision, table_steps);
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

    /// Returns the normal form of the inner flock `birds`, or that it is unsolvable, or `None` if neither is
    /// found quickly. These answers decide the classes of inner flocks, and so the numbering of the chunks
    /// that result files record. They must therefore stay the same in every release.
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

    /// Returns up to `max_tokens` tokens from the start of the normal form of `subject`, and whether they are
    /// the whole normal form. The run gets the whole budget of steps, and four more steps for each token.
    pub fn start_of(&mut self, subject: Subject, max_tokens: usize) -> Result<(&[Token], bool)> {
        let steps = self.budget.saturating_add(4 * max_tokens as u64);
        self.tokens.clear();
        let is_whole = self
            .runner
            .read(subject, steps, &mut self.tokens, max_tokens)?;
        Ok((&self.tokens, is_whole))
    }

    /// Returns as much of the normal form of the closed `term` as a short run finds. The run gets one more step
    /// for each token of `term`, so that large arguments do not use the steps up.
    pub fn glimpse(&mut self, term: &[Token]) -> &[Token] {
        self.tokens.clear();
        let steps = FIRST_STEPS.min(self.budget) + term.len() as u64;
        self.quick.normalise(term, steps, &mut self.tokens);
        &self.tokens
    }

    pub fn budget(&self) -> u64 {
        self.budget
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
