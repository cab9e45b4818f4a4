//! Runs one program of a search on the machine. An *attempt* here is one such run, with a limit on its steps.

use super::flock::goes_left;
use super::memory::{MAX_SHARED_STEPS, Pool};
use super::subject::Subject;
use crate::bytecode::{BlockId, Program, UnverifiedProgram};
use crate::compile::{OptLevel, compile};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Graph;
use crate::language::{Language, Statement};
use crate::lift::{ArgumentPassing, Lifter};
use crate::machine::{Engine, FusionPolicy, Isolated, Limits, List, Machine, Settings};
use crate::readback::{self, Bits, read_shared, read_tokens};
use crate::syntax::Source;
use crate::term::{Combinator, Family, Term, Token};

/// A search computes sizes of up to 2^`MAX_SIZE_POWER` bits exactly. For a larger size it gives a lower
/// bound.
pub const MAX_SIZE_POWER: u32 = 1 << 17;

/// What all threads of a search share: the limits, the memory pool, and a bytecode program with one block for
/// each bird. Any flock can be built on the heap from those blocks, so no flock needs compiling.
pub struct Aviary {
    program: Program,
    blocks: Vec<BlockId>,
    limits: Limits,
    pool: Pool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum AttemptPurpose {
    Read,
    Measure,
}

impl Aviary {
    /// `limits.memory` is ignored: `pool` decides how much memory each attempt at a program may use.
    pub fn new(limits: Limits, pool: Pool) -> Result<Self> {
        let mut lifter = Lifter::default();
        let blocks = Family::Birb
            .members()
            .map(|bird| lifter.combinator(bird, ArgumentPassing::Shared))
            .collect::<Result<_>>()?;
        // The verifier requires a program to have a statement, so this adds one that is never run.
        let unused = lifter.lift(
            Graph::from_tokens(Combinator::I.definition()),
            &[],
            ArgumentPassing::Shared,
        )?;
        let (code, texts) = lifter.finish();
        let parts = UnverifiedProgram {
            language: Language::Birb,
            texts,
            statements: vec![Statement::Normalise(unused)],
            embedded_input: Vec::new(),
            code,
        };
        Ok(Self {
            program: parts.verify()?,
            blocks,
            pool,
            limits,
        })
    }

    fn machine<'p>(
        &self,
        program: &'p Program,
        purpose: AttemptPurpose,
        steps: u64,
    ) -> Result<Machine<'p>> {
        let measures = purpose == AttemptPurpose::Measure;
        let settings = Settings {
            limits: Limits {
                memory: self.pool.limit_for(steps),
                ..self.limits.clone()
            },
            repeatable: true,
            fusion: measures.then_some(FusionPolicy::USUAL),
            // Measuring uses fusion, which starts at slightly different moments in native code and in the
            // interpreter. Always interpreting keeps a verdict the same on every computer.
            engine: measures.then_some(Engine::Interpreter),
            ..Settings::default()
        };
        Machine::new(program, settings)
    }

    fn push_flock(&self, machine: &mut Machine, birds: &[Combinator]) -> Result<()> {
        for (position, bird) in birds.iter().enumerate() {
            machine.push_block(self.blocks[bird.index()], &mut Isolated)?;
            if position > 0 {
                if !goes_left(position) {
                    machine.raise(1);
                }
                machine.apply(&mut Isolated)?;
            }
        }
        Ok(())
    }
}

/// Turns a run that hit a limit, or in which the machine detected a loop, into `Ok(None)`. A search takes the
/// verdict "no normal form" only from the prover, because the prover's proofs can be printed and checked.
pub fn unless_endless<T>(attempt: Result<T>) -> Result<Option<T>> {
    match attempt {
        Err(error) if error.kind() == ErrorKind::Loop => Ok(None),
        attempt => Error::unless_limit(attempt),
    }
}

/// Runs programs for one thread. It keeps its machines, and reuses them for every run of a flock with at most
/// [`MAX_SHARED_STEPS`] steps.
pub struct SearchRunner<'a> {
    aviary: &'a Aviary,
    /// One machine for reading normal forms and one for measuring them, indexed by [`AttemptPurpose`]. Each
    /// is made when it is first needed.
    machines: [Option<Machine<'a>>; 2],
}

impl<'a> SearchRunner<'a> {
    pub fn new(aviary: &'a Aviary) -> Self {
        Self {
            aviary,
            machines: [None, None],
        }
    }

    /// Appends the normal form of `subject` to `tokens`, and returns whether it is complete. If `steps` or
    /// `max_tokens` is reached first, only the start of the normal form is appended.
    pub fn read(
        &mut self,
        subject: Subject,
        steps: u64,
        tokens: &mut Vec<Token>,
        max_tokens: usize,
    ) -> Result<bool> {
        let read = |machine: &mut Machine| {
            let mut list = List::reusing(std::mem::take(tokens), machine.account());
            let is_whole = read_tokens(machine, &mut Isolated, &mut list, max_tokens);
            *tokens = list.into_vec();
            is_whole
        };
        Ok(self.attempt(subject, AttemptPurpose::Read, steps, read)? == Some(true))
    }

    pub fn measure(&mut self, subject: Subject, steps: u64) -> Result<Option<Bits>> {
        self.attempt(subject, AttemptPurpose::Measure, steps, |machine| {
            let form = read_shared(machine, &mut Isolated, readback::SharingPurpose::Search)?;
            // The normal form has been found within the limit on steps. Computing its size must not leave the
            // program undecided, so that part has no such limit.
            machine.lift_step_limit();
            form.bits(MAX_SIZE_POWER, machine, &mut Isolated)
        })
    }

    /// Pushes `subject` on a machine that may take `steps` steps, and calls `work` with that machine. Returns
    /// `None` if the machine reaches a limit or detects a loop.
    #[inline]
    fn attempt<T>(
        &mut self,
        subject: Subject,
        purpose: AttemptPurpose,
        steps: u64,
        work: impl FnOnce(&mut Machine) -> Result<T>,
    ) -> Result<Option<T>> {
        let (Subject::Flock(birds), ..=MAX_SHARED_STEPS) = (subject, steps) else {
            return self.attempt_afresh(subject, purpose, steps, work);
        };
        let (aviary, slot) = (self.aviary, &mut self.machines[purpose as usize]);
        let machine = match slot {
            Some(machine) if machine.is_as_good_as_new() => machine,
            _ => slot.insert(aviary.machine(&aviary.program, purpose, MAX_SHARED_STEPS)?),
        };
        machine.reset(steps);
        unless_endless(
            aviary
                .push_flock(machine, birds)
                .and_then(|()| work(machine)),
        )
    }

    fn attempt_afresh<T>(
        &self,
        subject: Subject,
        purpose: AttemptPurpose,
        steps: u64,
        work: impl FnOnce(&mut Machine) -> Result<T>,
    ) -> Result<Option<T>> {
        let aviary = self.aviary;
        let _loan =
            (steps > MAX_SHARED_STEPS).then(|| aviary.pool.borrow(aviary.pool.limit_for(steps)));
        let program = match subject {
            Subject::Flock(_) => &aviary.program,
            Subject::Term(tokens) => {
                let source = Source::pure(Language::Blc, Term::closed(tokens.to_vec()));
                &compile(&source, OptLevel::O0)?
            }
        };
        let machine = &mut aviary.machine(program, purpose, steps)?;
        machine.reset(steps);
        let pushed = match (subject, program.statements()) {
            (Subject::Flock(birds), _) => aviary.push_flock(machine, birds),
            (_, [Statement::Normalise(root)]) => machine.push_block(*root, &mut Isolated),
            _ => unreachable!("a term has one statement"),
        };
        unless_endless(pushed.and_then(|()| work(machine)))
    }
}
