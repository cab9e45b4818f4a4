//! Descriptors, which are what headers point at.
//!
//! A descriptor is laid out like an operation, and its opcode enters the object. Its fields tell
//! the collector and the linker about it.

use bytemuck::{Pod, Zeroable};

use super::layout::{Address, THUNK_WORDS};
use super::ops::{self, Gate, VARIANTS};
use crate::bytecode::{Block, BlockKind};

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

/// Functions have opcodes for the arities from 1 to this one, where the last is for any other.
pub const ARITY_VARIANTS: u32 = 4;
const FUNCTIONS: u32 = ops::OPCODES + Behaviour::Function as u32;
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
            _ => ops::OPCODES + self as u32,
        }
    }

    pub fn has_body(self) -> bool {
        matches!(self, Self::Action | Self::Function | Self::Thunk)
    }
}

impl Descriptor {
    pub const WORDS: u32 = (size_of::<Self>() / 4) as u32;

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
            ][(opcode - ops::OPCODES) as usize],
        }
    }
}
