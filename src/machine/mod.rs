//! The machine: spineless, tagless, call-by-need graph reduction.
//!
//! - [`layout`] says what objects and frames look like; [`heap`] and [`stack`] hold them.
//! - [`link`] turns verified blocks into [`ops`], which [`code`] holds and [`dump`] lists.
//! - [`interpret`] runs those, [`native`] translates the hot ones, and [`engines`] switches between the two.
//! - [`fusion`] replaces closures that do the same work at every call.
//! - [`collect`] is the garbage collector, around [`copier`], and [`budget`] enforces the limits.
//! - [`values`] is what the rest of the crate sees: a stack of values to force and take apart.
//!
//! The roots are the stack, the [`held`] values, those with an [`identity`], the node and the live registers.

mod blocks;
mod budget;
mod clock;
mod code;
mod collect;
mod copier;
mod descriptor;
mod dump;
mod engines;
mod fingerprint;
mod fusion;
mod globals;
mod heap;
mod held;
mod identity;
mod interpret;
mod layout;
mod link;
#[cfg_attr(
    not(all(feature = "native", target_arch = "x86_64")),
    path = "no_native.rs"
)]
mod native;
mod ops;
#[cfg_attr(target_family = "wasm", path = "portable_space.rs")]
mod space;
mod stack;
mod values;

pub use budget::{Limits, Stats};
pub use clock::HAS_CLOCK;
pub use engines::Engine;
pub use fingerprint::Fingerprint;
pub use values::Shape;

use crate::bytecode::Program;
use crate::error::{Error, Result};
use crate::language::Statement;
use crate::message::{Message, Setting};
use layout::Registers;

/// The world outside the machine.
pub trait Host {
    /// Called every so many steps.
    fn tick(&mut self, _stats: &Stats) -> Result<()> {
        Ok(())
    }

    /// The next byte of input, or `None` at its end.
    fn read(&mut self) -> Result<Option<u8>> {
        Err(Error::input(
            "the program reads input, which it may not do here",
        ))
    }

    /// Prints an entry of the text table.
    fn print(&mut self, _text: u32) -> Result<()> {
        Err(Error::input("the program prints, which it may not do here"))
    }
}

/// A world with no input and no output.
pub struct Isolated;

impl Host for Isolated {}

/// What each byte is in a list of input or output.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Unit {
    /// A list of eight bits.
    #[default]
    Byte,
    /// Its lowest bit.
    Bit,
    /// A Church numeral. After the input comes 256 for ever.
    Numeral,
}

#[derive(Clone, Default)]
pub struct Settings {
    pub limits: Limits,
    pub input: Unit,
    /// Collect, specialise and fuse at every chance, to flush out faults.
    pub stress: bool,
    pub fuses: bool,
    /// Make the steps that a term takes independent of what has run before it.
    pub repeatable: bool,
    /// By default, hot code is native where that is possible.
    pub engine: Option<Engine>,
}

pub struct Machine<'p> {
    linker: link::Linker<'p>,
    native: native::Tier,
    heap: heap::Heap,
    stack: stack::Stack,
    held: held::Held,
    identities: identity::Identities,
    epochs: fingerprint::Epochs,
    fuser: fusion::Fuser,
    /// The header of [`Support::stand_in`](blocks::Support::stand_in).
    stand_in: layout::Address,
    registers: Registers,
    schedule: collect::Schedule,
    settings: Settings,
    /// `steps` includes the fuel that has been handed out and not yet used.
    stats: Stats,
    started: clock::Stopwatch,
    caller_bytes: usize,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, settings: Settings) -> Result<Self> {
        let mut linker = link::Linker::new(
            program,
            match settings {
                Settings {
                    repeatable: true, ..
                } => None,
                Settings { stress: true, .. } => Some(0),
                _ => Some(link::PATIENCE),
            },
        );
        let mut native = native::Tier::new(settings.engine);
        if settings.engine == Some(Engine::Native) && !native.open(&mut linker) {
            return Err(Error::usage(Message::about(
                "the native engine needs an x86-64 processor, a system that allows executable memory, and the feature `native`",
                Setting::Engine,
            )));
        }
        // Lazy Bird shows closures as they were written, and effects must stay where they are.
        let fusion = if !settings.fuses || program.statements().iter().any(Statement::has_effects) {
            fusion::Mode::Off
        } else if settings.stress {
            fusion::Mode::Forced
        } else {
            fusion::Mode::On
        };
        let code = &linker.code;
        let nursery = collect::NURSERY_WORDS
            .min(settings.limits.memory / 64)
            .max(64);
        let schedule = collect::Schedule::new(nursery);
        let mut heap = heap::Heap::new(
            &linker.globals.words,
            code.registers as usize,
            nursery,
            code.reach,
            schedule.old_limit,
        )?;
        if settings.stress {
            heap.limit = heap.free;
        }
        Ok(Self {
            heap,
            stand_in: linker.blocks.header(linker.blocks.support.stand_in),
            stack: stack::Stack::new(code.reach)?,
            linker,
            native,
            held: held::Held::default(),
            identities: identity::Identities::default(),
            epochs: fingerprint::Epochs::default(),
            fuser: fusion::Fuser::new(fusion, settings.limits.steps),
            registers: Registers::default(),
            schedule,
            settings,
            stats: Stats::default(),
            started: clock::Stopwatch::start(),
            caller_bytes: 0,
        })
    }

    /// What the linker has made so far, as text.
    pub fn linked_code(&self) -> String {
        self.linker.dump()
    }

    /// Forgets every value, even after an error.
    pub fn forget_values(&mut self) {
        self.stats.allocated_bytes += 4 * self.heap.new_words() as u64;
        self.note_peak(0);
        self.heap.clear();
        self.held.clear();
        self.identities.clear();
        self.epochs.advance(true);
        self.fuser.forget_values();
        self.linker.end_redirections();
        self.registers = Registers {
            fuel: self.registers.fuel,
            ..Registers::default()
        };
        self.caller_bytes = 0;
    }

    /// Starts afresh, in constant time, and allows `max_steps` from now.
    pub fn reset(&mut self, max_steps: u64) {
        self.forget_values();
        (self.registers.fuel, self.stats) = (0, Stats::default());
        self.settings.limits.steps = max_steps;
        self.fuser.restart(max_steps);
    }

    /// Whether a run after a reset would take just the steps that it would on a new machine.
    pub fn is_as_good_as_new(&self) -> bool {
        const MAX_LINKED_BYTES: usize = 4 << 20;
        self.stats.collections == 0 && self.linker.bytes() < MAX_LINKED_BYTES
    }

    /// For the work that is left once the values have been read.
    pub fn lift_step_limit(&mut self) {
        self.forget_values();
        self.settings.limits.steps = u64::MAX;
    }
}
