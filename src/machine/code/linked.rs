//! The linked code: one array of words. It starts with the descriptors of the built-in objects and of the
//! blocks. The linker appends operations, and further descriptors, as the program runs.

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
    /// The total number of registers, integer registers included. No path can use more.
    pub registers: u32,
    /// The registers from this number on are used in pairs, and each pair is one 64-bit integer register.
    /// Integer registers are numbered backwards: integer register 0 is the last two registers.
    pub first_integer: u32,
    /// The most words that the code can allocate, and the most that it can push, between two checks of the
    /// limits of the nursery and the stack.
    pub headroom: usize,
    /// The address of each descriptor or operation that has a gate, except for descriptors whose body is not
    /// linked.
    pub gates: Vec<Address>,
    /// The initial value of each new gate: no heat, and no translation to native code.
    pub closed_gate: Gate,
}

impl Code {
    pub const HALT: Address = Address(frame::ENTER.0 + Enter::FIXED_WORDS as u32);

    pub fn new(blocks: &Blocks) -> Self {
        let integers = blocks
            .integers
            .as_ref()
            .map_or(0, |_| INTEGERS_PER_WEIGHT * PATH_BUDGET);
        // `integers` is added because each unboxed integer may also need an ordinary register, for the object
        // in which it is boxed.
        let first_integer = blocks.max_weight + PATH_BUDGET + SPARE_REGISTERS + integers;
        let (registers, gate) = (
            first_integer + 2 * integers,
            Gate {
                heat: 0,
                native: [0; 2],
            },
        );
        // Why `headroom` is enough: the linker asserts that no path allocates or pushes more. Outside a path,
        // a partial application allocates three words for each argument, and a function has no more arguments
        // than there are registers.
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
                // The last two captures of an integer object are raw bits, which the collector must not
                // follow.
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

    /// Returns the first of the two cells of integer register number `nth`, counted from 0.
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

    /// Appends `descriptor`, and returns its address, which is the header of the objects that it describes.
    /// This must not be called in the middle of a path, whose operations have to be consecutive.
    pub fn describe(&mut self, descriptor: Descriptor) -> Address {
        let header = self.here();
        self.words
            .extend(bytemuck::cast_slice::<_, u32>(&[descriptor]));
        if descriptor.gate.heat != Gate::UNLINKED {
            self.gates.push(header);
        }
        header
    }

    /// Makes the operations that are emitted next the body of the descriptor at `header`. First it writes
    /// `dropped`, the positions of the arguments that the function never uses, and then their count. The
    /// engines find that list just before the body.
    pub fn begin_body(&mut self, header: Address, dropped: &[u32]) {
        self.words.extend(dropped);
        self.words.push(dropped.len() as u32);
        let body = self.here();
        let descriptor = self.descriptor_mut(header);
        (descriptor.body, descriptor.gate.heat) = (body, 0);
        self.gates.push(header);
    }

    /// Returns the positions, in ascending order, of the arguments that `function` never uses, and that a
    /// partial application of it therefore does not keep. The body of `function` must be linked.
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

    /// Marks the body of every descriptor as not linked, so that each is linked again when it is next
    /// entered. The old operations stay in place, because frames on the stack may still return to them.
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

    /// Appends `operation` with its `list` of cells, and returns its address.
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

    /// Like [`Self::emit`], for an operation whose first field is a gate. It also records the address in
    /// `gates`.
    pub fn emit_gated<O: Operation>(
        &mut self,
        operation: O,
        list: impl IntoIterator<Item = Cell, IntoIter: ExactSizeIterator>,
    ) -> Address {
        let at = self.emit(operation, list);
        self.gates.push(at);
        at
    }

    /// Sets where native code goes on at every gate to `native`. That covers the gates in `gates`, those of
    /// the `unlinked` descriptors, and every gate that is made later.
    pub fn close_gates(&mut self, unlinked: impl Iterator<Item = Address>, native: [u32; 2]) {
        self.closed_gate.native = native;
        let gates = std::mem::take(&mut self.gates);
        for gate in unlinked.chain(gates.iter().copied()) {
            self.gate_mut(gate).native = native;
        }
        self.gates = gates;
    }

    /// Replaces the operation at `at` by `operation`, which must have no list and must not be longer.
    pub fn overwrite<O: Operation>(&mut self, at: Address, operation: O) {
        self.words[at.index()] = opcode(&operation, 0);
        *self.operation_mut(at) = operation;
    }

    /// Returns the operation at `at`, and the address of the word after it.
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

    /// Returns the gate of the descriptor or operation at `at`. An operation there must be one that has a
    /// gate.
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

    /// Whether an object with this `header` is neutral: a variable, with or without arguments.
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
