//! Linked code: the descriptors, then the operations of whatever has run so far.

use super::blocks::Blocks;
use super::integers::Role;
use super::ops::{self, Enter, Halt, Op, Operation};
use super::tuning::{INTEGERS_PER_WEIGHT, PATH_BUDGET, SPARE_REGISTERS};
use crate::machine::memory::descriptor::{
    Behaviour, Descriptor, FIRST_DESCRIPTOR, FIRST_THUNK, Gate, VARIANTS,
};
use crate::machine::memory::layout::{Address, Cell, DESCRIPTOR_WORDS, THUNK_WORDS, frame, header};

pub struct Code {
    pub words: Vec<u32>,
    /// How many registers any path can use.
    pub registers: u32,
    /// The registers from this one on are for integers, in pairs. The first pair is the last two registers.
    pub first_integer: u32,
    /// How many words can be allocated, or pushed, between two checks of the limits.
    pub headroom: usize,
    /// Everything with a gate that has code behind it.
    pub gates: Vec<Address>,
    /// What a new gate starts as.
    pub closed_gate: Gate,
}

impl Code {
    pub const HALT: Address = Address(frame::ENTER.0 + Enter::FIXED_WORDS as u32);

    pub fn new(blocks: &Blocks) -> Self {
        let integers = blocks
            .integers
            .as_ref()
            .map_or(0, |_| INTEGERS_PER_WEIGHT * PATH_BUDGET);
        // Each integer may also need a register for its box.
        let first_integer = blocks.max_weight + PATH_BUDGET + SPARE_REGISTERS + integers;
        let (registers, gate) = (
            first_integer + 2 * integers,
            Gate {
                heat: 0,
                native: [0; 2],
            },
        );
        // The linker checks each path against the reach. Outside a path, a partial application takes
        // three words for each argument, and there are no more arguments than registers.
        let mut code = Self {
            words: Vec::with_capacity((blocks.count() + 2048) * DESCRIPTOR_WORDS as usize),
            registers,
            first_integer,
            headroom: 4 * registers as usize,
            gates: Vec::new(),
            closed_gate: gate,
        };
        for (header, behaviour, words, references) in [
            (header::INDIRECTION, Behaviour::Indirection, 2, 1),
            (header::BLACK_HOLE, Behaviour::BlackHole, THUNK_WORDS, 0),
            (header::PARTIAL, Behaviour::Partial, 3, 2),
            (header::STUCK, Behaviour::Stuck, 3, 2),
            (header::VARIABLE, Behaviour::Stuck, 2, 0),
            (header::INPUT, Behaviour::Input, THUNK_WORDS, 0),
            (header::BACK_EDGE, Behaviour::BackEdge, 3, 1),
            (header::CONTEXT, Behaviour::Stuck, 3, 1),
        ] {
            assert_eq!(
                code.describe(Descriptor::new(behaviour, words, references, 0, gate)),
                header
            );
        }
        assert_eq!(code.emit_gated(Enter { gate }, []), frame::ENTER);
        assert_eq!(code.emit_gated(Halt { gate }, []), Self::HALT);
        assert_eq!(code.here(), header::FIRST_BLOCK);
        for (id, block) in blocks.iter() {
            let descriptor = Descriptor::of_block(block, gate);
            code.describe(match blocks.role(id) {
                // Their last two words are no references.
                Some(Role::Small | Role::Large) => Descriptor::new(
                    Behaviour::Function,
                    descriptor.words,
                    block.captures - 2,
                    block.arity,
                    gate,
                ),
                _ => descriptor,
            });
        }
        code
    }

    /// The first cell of an integer register. They count from 0.
    pub fn integer_register(&self, nth: u32) -> Cell {
        assert!(
            self.first_integer + 2 * nth < self.registers,
            "a path's budget bounds its integers"
        );
        Cell(self.registers - 2 * (nth + 1))
    }

    /// Whether the cell is either half of an integer register.
    pub fn is_integer_register(&self, cell: Cell) -> bool {
        (self.first_integer..self.registers).contains(&cell.0)
    }

    pub fn is_second_half(&self, cell: Cell) -> bool {
        self.is_integer_register(cell) && (cell.0 - self.first_integer) % 2 == 1
    }

    pub fn bytes(&self) -> usize {
        4 * (self.words.len() + self.gates.len())
    }

    pub fn here(&self) -> Address {
        Address(self.words.len() as u32)
    }

    /// Adds a descriptor, and returns the header for it. It cannot go in the middle of a path.
    pub fn describe(&mut self, descriptor: Descriptor) -> Address {
        let header = self.here();
        self.words
            .extend(bytemuck::cast_slice::<_, u32>(&[descriptor]));
        if descriptor.gate.heat != Gate::UNLINKED {
            self.gates.push(header);
        }
        header
    }

    /// Makes what is emitted next the body of a descriptor. Before it stand the positions of the
    /// `dropped` arguments, and their number.
    pub fn begin_body(&mut self, header: Address, dropped: &[u32]) {
        self.words.extend(dropped);
        self.words.push(dropped.len() as u32);
        let body = self.here();
        let descriptor = self.descriptor_mut(header);
        (descriptor.body, descriptor.gate.heat) = (body, 0);
        self.gates.push(header);
    }

    /// The arguments that a partial application of a linked function leaves out, in order.
    #[cfg_attr(
        not(all(
            feature = "native",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )),
        allow(dead_code)
    )]
    pub fn dropped_arguments(&self, function: &Descriptor) -> &[u32] {
        let end = function.body.index() - 1;
        &self.words[end - self.words[end] as usize..end]
    }

    /// Takes every descriptor's body away. The operations stay, for the frames that return to them.
    pub fn forget_bodies(&mut self) {
        for gate in std::mem::take(&mut self.gates) {
            if self.is_descriptor(gate) && self.descriptor(gate).behaviour().has_body() {
                *self.gate_mut(gate) = Gate {
                    heat: Gate::UNLINKED,
                    ..self.closed_gate
                };
            } else {
                self.gates.push(gate);
            }
        }
    }

    #[inline(always)]
    pub fn emit<O: Operation>(
        &mut self,
        operation: O,
        list: impl IntoIterator<Item = Cell, IntoIter: ExactSizeIterator>,
    ) -> Address {
        let (at, list) = (self.here(), list.into_iter());
        self.words.push(opcode(&operation, list.len()));
        self.words.extend_from_slice(words_of(&operation));
        if O::HAS_LIST {
            self.words.push(list.len() as u32);
            self.words.extend(list.map(|cell| cell.0));
        }
        at
    }

    /// Emits an operation that starts with a gate.
    pub fn emit_gated<O: Operation>(
        &mut self,
        operation: O,
        list: impl IntoIterator<Item = Cell, IntoIter: ExactSizeIterator>,
    ) -> Address {
        let at = self.emit(operation, list);
        self.gates.push(at);
        at
    }

    /// Makes every gate, those of the `unlinked` descriptors too, and each new one, lead to `native`.
    pub fn close_gates(&mut self, unlinked: impl Iterator<Item = Address>, native: [u32; 2]) {
        self.closed_gate.native = native;
        let gates = std::mem::take(&mut self.gates);
        for gate in unlinked.chain(gates.iter().copied()) {
            self.gate_mut(gate).native = native;
        }
        self.gates = gates;
    }

    /// Writes an operation without a list over a longer one.
    pub fn overwrite<O: Operation>(&mut self, at: Address, operation: O) {
        self.words[at.index()] = opcode(&operation, 0);
        *self.operation_mut(at) = operation;
    }

    /// The operation at an address, and the address after it.
    #[inline]
    pub fn decode(&self, at: Address) -> (Op<'_>, Address) {
        let (operation, words) = Op::decode(&self.words[at.index()..]);
        (operation, at + words)
    }

    pub fn operation<O: Operation>(&self, at: Address) -> (&O, &[Cell]) {
        ops::split(&self.words[at.index()..])
    }

    pub fn operation_mut<O: Operation>(&mut self, at: Address) -> &mut O {
        assert_eq!(
            self.words[at.index()] / VARIANTS * VARIANTS,
            O::FIRST_OPCODE
        );
        self.view_mut(at + 1)
    }

    pub fn is_descriptor(&self, at: Address) -> bool {
        self.words[at.index()] >= FIRST_DESCRIPTOR
    }

    #[inline(always)]
    pub fn descriptor(&self, header: Address) -> &Descriptor {
        self.view(header)
    }

    fn descriptor_mut(&mut self, header: Address) -> &mut Descriptor {
        self.view_mut(header)
    }

    #[inline(always)]
    pub fn heat(&self, gate: Address) -> u32 {
        self.words[gate.index() + 1 + std::mem::offset_of!(Gate, heat) / 4]
    }

    /// The gate of a descriptor, or of an operation that has one.
    pub fn gate_mut(&mut self, at: Address) -> &mut Gate {
        self.view_mut(at + 1)
    }

    #[inline(always)]
    fn view<T: bytemuck::Pod>(&self, at: Address) -> &T {
        bytemuck::from_bytes(bytemuck::cast_slice(
            &self.words[at.index()..at.index() + size_of::<T>() / 4],
        ))
    }

    fn view_mut<T: bytemuck::Pod>(&mut self, at: Address) -> &mut T {
        bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(
            &mut self.words[at.index()..at.index() + size_of::<T>() / 4],
        ))
    }

    #[inline(always)]
    pub fn is_action(&self, header: Address) -> bool {
        self.words[header.index()] == Behaviour::Action.opcode(0, 0)
    }

    /// Whether the object is a variable, with or without arguments.
    #[inline(always)]
    pub fn is_neutral(&self, header: Address) -> bool {
        self.words[header.index()] == Behaviour::Stuck.opcode(0, 0)
    }

    #[inline(always)]
    pub fn is_thunk(&self, header: Address) -> bool {
        self.words[header.index()] >= FIRST_THUNK
    }
}

#[inline(always)]
fn opcode<O: Operation>(operation: &O, list_length: usize) -> u32 {
    O::FIRST_OPCODE + operation.variant(list_length).min(VARIANTS as usize - 1) as u32
}

#[inline(always)]
fn words_of<O: Operation>(operation: &O) -> &[u32] {
    if O::FIXED_WORDS == 1 {
        &[]
    } else {
        bytemuck::cast_slice(std::slice::from_ref(operation))
    }
}
