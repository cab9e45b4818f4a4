//! The driver loop, which evaluates one object to weak head normal form in mixed mode: partly interpreted,
//! and partly as native code.
//!
//! The interpreter runs until it returns an [`Exit`]. The machine does what the exit asks for, and restarts
//! the interpreter. The interpreter also exits at a gate that has native code, so that the machine can run
//! that code. For example:
//!
//! ```text
//! exit           reason                       what the machine does
//! Exit::Gate     the block has no code yet    links the block
//! Exit::Refill   the nursery is full          collects garbage
//! Exit::Gate     the gate has native code     runs that code, up to a side exit at a stub
//! Exit::Link     the stub has no code yet     links the stub
//! Exit::Halt     the value is found           returns the value
//! ```
#![allow(unsafe_code)]

use super::host::Host;
use super::interpret::{self, Exit};
use super::machine::Machine;
use super::settings::Unit;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::code::Code;
use crate::machine::memory::descriptor::Gate;
use crate::machine::memory::layout::{Address, Ref, Registers, frame, header};

impl Machine<'_> {
    /// Applies `node`, whose header is `next`, to `arguments` arguments, and evaluates that to weak head
    /// normal form. Returns the value, and updates the thunk `target` with it, unless `target` is
    /// `Ref::NONE`.
    ///
    /// The caller must have written the arguments to the stack, above the space for the bottom frame.
    #[inline(always)]
    pub(in crate::machine) fn evaluate(
        &mut self,
        (node, next): (Ref, Address),
        target: Ref,
        arguments: usize,
        host: &mut impl Host,
    ) -> Result<Ref> {
        self.stack.words()[..frame::WORDS].copy_from_slice(&[0, target.0, Code::HALT.0]);
        let fuel = self.registers.fuel;
        let mut registers = Registers {
            next,
            node,
            top: frame::WORDS + arguments,
            base: frame::WORDS,
            fuel,
        };
        // Fast path: read-back evaluates once for every node of a normal form. Usually native code does the
        // whole evaluation, and `registers` then never has to be stored in `self.registers`.
        if self.linker.code.heat(next) == Gate::NATIVE {
            registers = self.run_native(registers);
            if registers.next == Code::HALT {
                self.registers.fuel = registers.fuel;
                return Ok(registers.node);
            }
            self.native.note_crossing();
        }
        self.registers = registers;
        self.finish_evaluation(host)
    }

    #[inline(always)]
    fn finish_evaluation(&mut self, host: &mut dyn Host) -> Result<Ref> {
        loop {
            match self.interpret() {
                Exit::Halt if self.registers.base == frame::WORDS => break,
                exit => self.handle_exit(exit, host)?,
            }
        }
        (self.registers.top, self.registers.base) = (0, 0);
        Ok(std::mem::take(&mut self.registers.node))
    }

    #[inline(never)]
    fn interpret(&mut self) -> Exit {
        let Registers { fuel, top, .. } = self.registers;
        // SAFETY: by the invariant of `Machine`, the registers are as `evaluate` set them up or as an engine
        // left them. The code is what this machine's linker made for this heap and stack.
        let exit = unsafe {
            interpret::run(
                &mut self.linker.code,
                &mut self.heap,
                &mut self.stack,
                &mut self.registers,
            )
        };
        // Popped frames count as interpreted work too, when deciding whether to translate. Returning from a
        // deep recursion may take a long time without taking a single step.
        let frames = top.saturating_sub(self.registers.top) / frame::WORDS;
        self.native
            .note_interpreted((fuel - self.registers.fuel) as u64 + frames as u64);
        exit
    }

    #[inline(always)]
    fn run_native(&mut self, before: Registers) -> Registers {
        // SAFETY: the registers and the code are valid for the same reasons as in `interpret`. Both callers
        // have checked that the gate at `before.next` has native code.
        let after = unsafe {
            self.native.run(
                &mut self.linker.code,
                &mut self.heap,
                &mut self.stack,
                before,
            )
        };
        self.native_steps += (before.fuel - after.fuel) as u64;
        after
    }

    /// Does what the interpreter stopped for, so that the interpreter can continue.
    #[inline(never)]
    fn handle_exit(&mut self, exit: Exit, host: &mut dyn Host) -> Result<()> {
        match exit {
            Exit::Halt => {
                self.registers.next =
                    Address(self.stack.words()[self.registers.base - frame::RETURN]);
                self.heap.remembered().make_room()?;
            }
            Exit::Refill(live_cells) => return self.refill(live_cells, host),
            Exit::Gate => self.open_gate()?,
            Exit::Link(stub) => self.registers.next = self.linker.link_stub(stub, &self.heap)?,
            Exit::BlackHole => {
                return Err(Error::new(
                    ErrorKind::Loop,
                    "the program loops: a term needs its own value, so there is no normal form",
                ));
            }
            Exit::Input => self.read_input(host)?,
            Exit::Compute => self.compute(host)?,
            Exit::Print => {
                let block = self
                    .linker
                    .blocks
                    .at(self.heap.header(self.registers.node))
                    .expect("a primitive is a block");
                let bytes = host.print(self.linker.blocks.get(block).label)?;
                self.owe(bytes / 4);
                self.select_argument(0, 1);
            }
            Exit::Read => {
                let byte = host.read()?.ok_or_else(|| {
                    Error::input("the input has ended, and the program tries to read more")
                })?;
                self.select_argument(byte.into(), 256);
            }
        }
        self.translate_if_due();
        Ok(())
    }

    /// Handles the gate at which the interpreter stopped: runs the gate's native code, enters the replacement
    /// of a redirected global, or links a block that has no code yet.
    fn open_gate(&mut self) -> Result<()> {
        let at = self.registers.next;
        match self.linker.code.heat(at) {
            Gate::NATIVE if self.heap.remembered().is_full() => {
                self.heap.remembered().make_room()?
            }
            Gate::NATIVE => self.registers = self.run_native(self.registers),
            Gate::UNLINKED if self.linker.is_redirected(at) => {
                self.enter(self.fuser.replacement(at))
            }
            Gate::UNLINKED => self.linker.link_body(at)?,
            // The gate was passed so often that its heat reached `Gate::MARKED`, where the special values
            // begin. Halving the heat makes it an ordinary count again.
            _ => self.linker.code.gate_mut(at).heat /= 2,
        }
        self.native.note_crossing();
        Ok(())
    }

    fn read_input(&mut self, host: &mut dyn Host) -> Result<()> {
        self.refill(0, host)?;
        let list = self.input_list(host.read()?);
        // If the input object is the thunk that the top frame will update, leave the update to that frame.
        // The frame needs its thunk to keep its full size, and an indirection is smaller.
        if self.stack.words()[self.registers.base - frame::TARGET] != self.registers.node.0 {
            self.heap.redirect(self.registers.node, list);
        }
        self.enter(list);
        Ok(())
    }

    pub(super) fn enter(&mut self, object: Ref) {
        (self.registers.node, self.registers.next) = (object, self.heap.header(object));
    }

    /// Pops `count` arguments, and enters argument `nth`, where argument 0 is the one on top.
    fn select_argument(&mut self, nth: usize, count: usize) {
        let argument = Ref(self.stack.words()[self.registers.top - 1 - nth]);
        self.registers.top -= count;
        self.enter(argument);
    }

    /// Returns a list cell whose head encodes `byte`, and whose tail is the unread input. At the end of the
    /// input, `byte` is `None` and the result is the empty list, except that a list of numerals goes on with
    /// 256.
    fn input_list(&mut self, byte: Option<u8>) -> Ref {
        let (globals, support) = (&self.linker.globals, self.linker.blocks.support);
        let head = match (self.input, byte.map(usize::from)) {
            (Unit::Numeral, byte) => globals.numerals[byte.unwrap_or(256)],
            (_, None) => return globals.object(support.bits[1]),
            (Unit::Bit, Some(byte)) => globals.object(support.bits[byte & 1]),
            (Unit::Byte, Some(byte)) => globals.bytes[byte],
        };
        let tail = self.heap.allocate(header::INPUT, [0; 2]);
        self.heap
            .allocate(self.linker.blocks.header(support.pair), [head.0, tail.0])
    }
}
