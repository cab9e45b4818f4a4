//! Descriptors, also called info tables. Each object's header points at one.
//!
//! A descriptor is stored in the linked code and starts with an opcode, just as an operation does. Executing
//! that opcode enters the object. The other fields give the collector and the linker the object's size, its
//! number of references and its arity.

use bytemuck::{Pod, Zeroable};

use super::layout::{Address, DESCRIPTOR_WORDS, THUNK_WORDS};
use crate::bytecode::{Block, BlockKind};

/// The number of opcodes for each operation, so that the interpreter can have specialised code for each
/// variant. Usually the variant is the length of the operation's list of operands, from 0 to 6, and the last
/// variant serves all longer lists.
pub const VARIANTS: u32 = 8;
/// The first opcode that belongs to a descriptor. All lower opcodes belong to operations.
pub const FIRST_DESCRIPTOR: u32 = 21 * VARIANTS;

/// The words that follow the opcode at each place where control can pass between the interpreter and native
/// code.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gate {
    /// How often the interpreter has passed this gate. Two values are special: [`UNLINKED`](Self::UNLINKED)
    /// means that the code behind the gate has not been linked yet, and [`NATIVE`](Self::NATIVE) that it has
    /// been translated to native code.
    pub heat: u32,
    /// The 64-bit address to which native code jumps at this gate. It is the translation of the code behind
    /// the gate if there is one, and otherwise a routine that exits from native code.
    pub native: [u32; 2],
}

impl Gate {
    /// At a gate whose heat is at least `MARKED`, as `UNLINKED` and `NATIVE` are, the interpreter stops and
    /// lets the machine decide how to continue.
    pub const MARKED: u32 = 1 << 31;
    pub const UNLINKED: u32 = u32::MAX - 1;
    pub const NATIVE: u32 = u32::MAX;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Descriptor {
    pub opcode: u32,
    pub gate: Gate,
    /// The object's size in words, including its header.
    pub words: u32,
    /// How many of the object's fields are references. References come before all other fields.
    pub references: u32,
    pub arity: u32,
    /// The address of the first operation of the block's body, or `Address::NONE` until the body is linked.
    pub body: Address,
}

const _: () = assert!(size_of::<Descriptor>() == 4 * DESCRIPTOR_WORDS as usize);

/// The kind of an object, which decides what the machine does when it enters the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Behaviour {
    Indirection,
    BackEdge,
    BlackHole,
    Partial,
    Stuck,
    Print,
    Read,
    Action,
    Function,
    Input,
    Thunk,
}

/// Function descriptors have separate opcodes for each arity from 1 to `ARITY_VARIANTS`. Higher arities share
/// the opcodes of the last.
pub const ARITY_VARIANTS: u32 = 4;
const FUNCTIONS: u32 = FIRST_DESCRIPTOR + Behaviour::Function as u32;
/// The first opcode of the objects that must be evaluated and then updated: unread input, and thunks. Every
/// higher opcode is that of a thunk.
pub const FIRST_THUNK: u32 = FUNCTIONS + ARITY_VARIANTS * VARIANTS;

const fn at_most(number: u32, limit: u32) -> u32 {
    if number < limit { number } else { limit }
}

impl Behaviour {
    pub const fn opcode(self, captures: u32, arity: u32) -> u32 {
        let captures = at_most(captures, VARIANTS - 1);
        match self {
            Self::Function => {
                FUNCTIONS + (at_most(arity, ARITY_VARIANTS) - 1) * VARIANTS + captures
            }
            Self::Input => FIRST_THUNK,
            Self::Thunk => FIRST_THUNK + 1 + captures,
            _ => FIRST_DESCRIPTOR + self as u32,
        }
    }

    pub fn has_body(self) -> bool {
        matches!(self, Self::Action | Self::Function | Self::Thunk)
    }
}

impl Descriptor {
    pub fn new(behaviour: Behaviour, words: u32, references: u32, arity: u32, gate: Gate) -> Self {
        let heat = if behaviour.has_body() {
            Gate::UNLINKED
        } else {
            gate.heat
        };
        Self {
            opcode: behaviour.opcode(references, arity),
            gate: Gate { heat, ..gate },
            words,
            references,
            arity,
            body: Address::NONE,
        }
    }

    /// Makes the descriptor of a closure. Even a closure without captures gets one field, because the
    /// collector needs a word for the forwarding address.
    pub fn of_closure(behaviour: Behaviour, captures: u32, arity: u32, gate: Gate) -> Self {
        let least = if behaviour == Behaviour::Thunk {
            THUNK_WORDS
        } else {
            2
        };
        Self::new(behaviour, least.max(1 + captures), captures, arity, gate)
    }

    pub fn of_block(block: &Block, gate: Gate) -> Self {
        let behaviour = match block.kind {
            BlockKind::Thunk => Behaviour::Thunk,
            BlockKind::Action => Behaviour::Action,
            BlockKind::Free => Behaviour::Stuck,
            BlockKind::Print => Behaviour::Print,
            BlockKind::Read => Behaviour::Read,
            BlockKind::Function | BlockKind::Lambda | BlockKind::Combinator => Behaviour::Function,
        };
        Self::of_closure(behaviour, block.captures, block.arity, gate)
    }

    pub fn behaviour(&self) -> Behaviour {
        use Behaviour::*;
        match self.opcode {
            FIRST_THUNK => Input,
            FUNCTIONS..FIRST_THUNK => Function,
            opcode if opcode > FIRST_THUNK => Thunk,
            opcode => [
                Indirection,
                BackEdge,
                BlackHole,
                Partial,
                Stuck,
                Print,
                Read,
                Action,
            ][(opcode - FIRST_DESCRIPTOR) as usize],
        }
    }
}
