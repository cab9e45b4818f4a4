//! Supercombinator bytecode: its instructions, its verifier and the `.birbo` file.
//!
//! Code is a list of *blocks*. Each begins with a header instruction that says what kind of
//! closure runs it. Its body, if it has one, allocates closures, pushes arguments and enters one
//! closure. `vm-spec/` is the full definition.
//!
//! A [`Program`] can only come from the verifier, so the machine may trust every one it is given.

mod assemble;
mod container;
mod disassemble;
mod instruction;
mod program;
mod verify;

pub use assemble::Assembler;
pub use container::looks_like_bytecode;
pub use instruction::{BlockId, BlockKind, Field, Instruction, Opcode, Operand};
pub use program::{Block, Program, UnverifiedProgram};
pub use verify::{describe_block, describe_blocks};
