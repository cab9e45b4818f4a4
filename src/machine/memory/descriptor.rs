//! Descriptors, which are what headers point at.
//!
//! A descriptor is laid out like an operation, and its opcode enters the object. Its fields tell
//! the collector and the linker about it.

use bytemuck::{Pod, Zeroable};

use super::layout::{Address, DESCRIPTOR_WORDS, THUNK_WORDS};
use crate::bytecode::{Block, BlockKind};

/// How many opcodes each operation has. The last is for any list that is too long for the others.
pub const VARIANTS: u32 = 8;
/// The opcodes below this one are those of operations.
pub const FIRST_DESCRIPTOR: u32 = 21 * VARIANTS;

/// Comes first wherever control can pass from one engine to the other.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gate {
    /// How often the interpreter has come through, or else [`UNLINKED`](Self::UNLINKED) or [`NATIVE`](Self::NATIVE).
    pub heat: u32,
    /// Where native code goes on: at the translation if there is one, and else on its way out.
    pub native: [u32; 2],
}

impl Gate {
    /// From this heat on, the interpreter hands over to the machine.
    pub const MARKED: u32 = 1 << 31;
    pub const UNLINKED: u32 = u32::MAX - 1;
    pub const NATIVE: u32 = u32::MAX;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Descriptor {
    pub opcode: u32,
    pub gate: Gate,
    /// The object's size, with its header.
    pub words: u32,
    /// How many fields are references. They come first.
    pub references: u32,
    pub arity: u32,
    /// Where the body's operations start, once it is linked.
    pub body: Address,
}

const _: () = assert!(size_of::<Descriptor>() == 4 * DESCRIPTOR_WORDS as usize);

/// What entering an object does.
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

/// Functions have opcodes for the arities from 1 to this one, whose opcode also serves any higher arity.
pub const ARITY_VARIANTS: u32 = 4;
const FUNCTIONS: u32 = FIRST_DESCRIPTOR + Behaviour::Function as u32;
/// The opcodes from this one on are for objects to evaluate and update.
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

    /// Even with no captures, a closure must have a word to forward it by.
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
