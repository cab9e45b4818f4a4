//! The optimiser, the bytecode and the transpiler.

mod bytecode;
mod decompile;
mod golf;
mod harmless;
mod once;
mod passes;
mod scale;
mod transpile;
