//! The optimiser, the bytecode and the transpiler.

mod bytecode;
mod golf;
mod harmless;
mod once;
mod passes;
mod scale;
mod transpile;
