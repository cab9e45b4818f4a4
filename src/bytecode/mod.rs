//! Supercombinator bytecode: its instructions, its verifier and the `.birbo` file.
//!
//! Code is a list of *blocks*. Each block begins with a *header instruction*, which says what kind of closure
//! runs the block. The block's body, if it has one, allocates closures, pushes arguments and enters one
//! closure. `vm-spec/` has the full definition.
//!
//! Only the verifier can make a [`Program`], so the machine may trust every `Program` that it is given.

mod assemble;
mod container;
mod disassemble;
mod fold;
mod instruction;
mod program;
mod verify;

pub use assemble::Assembler;
pub use container::looks_like_bytecode;
pub use instruction::{BlockId, BlockKind, Field, Instruction, Opcode, Operand};
pub use program::{Block, Program, UnverifiedProgram};
pub use verify::{describe_block, describe_blocks};
