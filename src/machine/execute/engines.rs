//! One evaluation: running the two engines in turn, and attending to what they stop for.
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
    /// Evaluates `node`, given with its header, applied to the `arguments` words above the first frame, and updates `target`
    /// with the value, which it returns.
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
        // Read-back comes here for every node, so the usual case keeps these out of memory.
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
                exit => self.attend(exit, host)?,
            }
        }
        (self.registers.top, self.registers.base) = (0, 0);
        Ok(std::mem::take(&mut self.registers.node))
    }

    #[inline(never)]
    fn interpret(&mut self) -> Exit {
        let Registers { fuel, top, .. } = self.registers;
        // SAFETY: the registers are as `evaluate` has set them up or an engine has left them, by the
        // machine's invariant, and the code is what its linker made for this heap and stack.
        let exit = unsafe {
            interpret::run(
                &mut self.linker.code,
                &mut self.heap,
                &mut self.stack,
                &mut self.registers,
            )
        };
        // Returning from a deep recursion may take no step at all, and is work all the same.
        let frames = top.saturating_sub(self.registers.top) / frame::WORDS;
        self.native
            .note_interpreted((fuel - self.registers.fuel) as u64 + frames as u64);
        exit
    }

    #[inline(always)]
    fn run_native(&mut self, before: Registers) -> Registers {
        // SAFETY: as for `interpret`, and both callers have found the gate at `next` open.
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

    #[inline(never)]
    fn attend(&mut self, exit: Exit, host: &mut dyn Host) -> Result<()> {
        match exit {
            Exit::Halt => {
                self.registers.next =
                    Address(self.stack.words()[self.registers.base - frame::RETURN]);
                self.heap.remembered().make_room()?;
            }
            Exit::Refill(live_cells) => return self.refill(live_cells, host),
            Exit::Gate => self.open_gate()?,
            Exit::Link(site) => self.registers.next = self.linker.link_stub(site, &self.heap)?,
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
                let byte = host
                    .read()?
                    .ok_or_else(|| Error::input("the input has ended"))?;
                self.select_argument(byte.into(), 256);
            }
        }
        self.translate_if_due();
        Ok(())
    }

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
            // Its count has grown so large that it looks like a mark.
            _ => self.linker.code.gate_mut(at).heat /= 2,
        }
        self.native.note_crossing();
        Ok(())
    }

    fn read_input(&mut self, host: &mut dyn Host) -> Result<()> {
        self.refill(0, host)?;
        let list = self.input_list(host.read()?);
        // A frame's target must keep its size until that frame updates it.
        if self.stack.words()[self.registers.base - frame::TARGET] != self.registers.node.0 {
            self.heap.redirect(self.registers.node, list);
        }
        self.enter(list);
        Ok(())
    }

    pub(super) fn enter(&mut self, object: Ref) {
        (self.registers.node, self.registers.next) = (object, self.heap.header(object));
    }

    /// Pops `count` arguments, and enters the `nth`.
    fn select_argument(&mut self, nth: usize, count: usize) {
        let argument = Ref(self.stack.words()[self.registers.top - 1 - nth]);
        self.registers.top -= count;
        self.enter(argument);
    }

    /// The list that starts with `byte`, and goes on with the unread input.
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
