//! The machine: spineless, tagless, call-by-need graph reduction.
//!
//! - [`layout`] says what objects and frames look like; [`heap`] and [`stack`] hold them.
//! - [`link`] turns verified blocks into [`ops`], and [`interpret`] runs those.
//! - [`collect`] is the garbage collector, and [`budget`] enforces the limits.
//! - [`values`] is what the rest of the crate sees: a stack of values to force and take apart.
//!
//! The roots are the stack, the [`held`] values, those with an [`identity`], the node and the live registers.

mod blocks;
mod budget;
mod code;
mod collect;
mod globals;
mod heap;
mod held;
mod identity;
mod interpret;
mod layout;
mod link;
mod ops;
mod space;
mod stack;
mod values;

pub use budget::{Limits, Stats};
pub use values::{Fingerprint, Shape};

use crate::bytecode::Program;
use crate::error::{Error, ErrorKind, Result};
use code::Code;
use interpret::Exit;
use layout::{Ref, Registers, block_of, frame, header, header_of};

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

#[derive(Clone, Default)]
pub struct Settings {
    pub limits: Limits,
    /// Whether each byte of input stands for its lowest bit.
    pub reads_bits: bool,
    /// Collect and specialise at every chance, to flush out faults.
    pub stress: bool,
    /// Make the steps that a term takes independent of what has run before it.
    pub repeatable: bool,
}

pub struct Machine<'p> {
    linker: link::Linker<'p>,
    heap: heap::Heap,
    stack: stack::Stack,
    held: held::Held,
    identities: identity::Identities,
    registers: Registers,
    schedule: collect::Schedule,
    settings: Settings,
    /// `steps` includes the fuel that has been handed out and not yet used.
    stats: Stats,
    started: std::time::Instant,
    caller_bytes: usize,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, settings: Settings) -> Result<Self> {
        let linker = link::Linker::new(
            program,
            match settings {
                Settings {
                    repeatable: true, ..
                } => None,
                Settings { stress: true, .. } => Some(0),
                _ => Some(link::PATIENCE),
            },
        );
        let code = &linker.code;
        let nursery = collect::NURSERY_WORDS
            .min(settings.limits.memory / 64)
            .max(64);
        let mut heap = heap::Heap::new(
            &linker.globals.words,
            code.registers as usize,
            nursery,
            code.reach,
        )?;
        if settings.stress {
            heap.limit = heap.free;
        }
        let mut schedule = collect::Schedule::default();
        schedule.old_limit = 4 * nursery;
        Ok(Self {
            heap,
            stack: stack::Stack::new(code.reach)?,
            linker,
            held: held::Held::default(),
            identities: identity::Identities::default(),
            registers: Registers::default(),
            schedule,
            settings,
            stats: Stats::default(),
            started: std::time::Instant::now(),
            caller_bytes: 0,
        })
    }

    /// Forgets every value, even after an error.
    pub fn forget_values(&mut self) {
        self.stats.allocated_bytes += 4 * self.heap.young_words() as u64;
        self.note_peak(0);
        self.heap.clear();
        self.held.clear();
        self.identities.clear();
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
    }

    /// Evaluates `node` applied to the `arguments` words above the first frame, and writes the
    /// value to `target`. Returns the value.
    #[inline(always)]
    fn evaluate(
        &mut self,
        node: Ref,
        target: Ref,
        arguments: usize,
        host: &mut impl Host,
    ) -> Result<Ref> {
        self.stack.words()[..frame::WORDS].copy_from_slice(&[0, target, Code::HALT]);
        let fuel = self.registers.fuel;
        self.registers = Registers {
            next: self.heap.word(node, 0),
            node,
            top: frame::WORDS + arguments,
            base: frame::WORDS,
            fuel,
        };
        loop {
            match self.interpret() {
                Exit::Halt => return Ok(std::mem::take(&mut self.registers.node)),
                exit => self.attend(exit, host)?,
            }
        }
    }

    #[inline(never)]
    fn interpret(&mut self) -> Exit {
        interpret::run(
            &mut self.linker.code,
            &mut self.heap,
            &mut self.stack,
            &mut self.registers,
        )
    }

    #[cold]
    fn attend(&mut self, exit: Exit, host: &mut dyn Host) -> Result<()> {
        match exit {
            Exit::Halt => {}
            Exit::Refill(live_registers) => self.refill(live_registers, host)?,
            Exit::LinkBlock => self.registers.next = self.linker.link_block(self.registers.next),
            Exit::LinkSite(site) => self.registers.next = self.linker.link_site(site, &self.heap),
            Exit::BlackHole => {
                return Err(Error::new(
                    ErrorKind::Loop,
                    "the program loops: a term needs its own value, so there is no normal form",
                ));
            }
            Exit::Input => {
                self.refill(0, host)?;
                let list = self.input_list(host.read()?);
                // A frame's target must stay a thunk until that frame updates it.
                if self.stack.words()[self.registers.base - frame::TARGET] != self.registers.node {
                    self.heap.redirect(self.registers.node, list);
                }
                self.enter(list);
            }
            Exit::Print => {
                let block = block_of(self.heap.word(self.registers.node, 0))
                    .expect("a primitive is a block");
                host.print(self.linker.blocks.get(block).label)?;
                self.select_argument(0, 1);
            }
            Exit::Read => {
                let byte = host
                    .read()?
                    .ok_or_else(|| Error::input("the input has ended"))?;
                self.select_argument(byte.into(), 256);
            }
        }
        Ok(())
    }

    fn enter(&mut self, object: Ref) {
        (self.registers.node, self.registers.next) = (object, Code::ENTER);
    }

    /// Pops `count` arguments, and enters the `nth`.
    fn select_argument(&mut self, nth: usize, count: usize) {
        let argument = self.stack.words()[self.registers.top - 1 - nth];
        self.registers.top -= count;
        self.enter(argument);
    }

    /// The list that starts with `byte`, and goes on with the unread input.
    fn input_list(&mut self, byte: Option<u8>) -> Ref {
        let (globals, support) = (&self.linker.globals, self.linker.blocks.support);
        let head = match byte.map(usize::from) {
            None => return globals.object(support.bits[1]),
            Some(byte) if self.settings.reads_bits => globals.object(support.bits[byte & 1]),
            Some(byte) => globals.bytes[byte],
        };
        let tail = self.heap.allocate([header::INPUT, 0]);
        self.heap.allocate([header_of(support.pair), head, tail])
    }
}
