//! Where the linker starts a path: at the body of a block or bundle that is entered for the first time, or at
//! a stub whose branch is taken for the first time. Linking is lazy, so code that never runs is never made.
//!
//! ```text
//! before:  grab count=1 otherwise=L1       L1: link
//! after:   grab count=1 otherwise=L2       L2: the code for too few arguments
//! ```

use std::sync::Arc;

use bumpalo::Bump;

use super::bundle::{self, BundlePiece};
use super::path::{Path, PathBudget, Value};
use super::state::{BranchStub, Linker, Version};
use crate::bytecode::{Block, BlockId, BlockKind};
use crate::error::Result;
use crate::machine::code::blocks::weight;
use crate::machine::code::integers::Role;
use crate::machine::code::ops::{
    Arithmetic, Compute, Entry, Grab, Jump, Link, Make, Resume, StubId, Toll,
};
use crate::machine::code::tuning::{
    ARENA_BYTES, CASE_COST, MAX_INLINING_WEIGHT, PATH_BUDGET, PRIMITIVE_COST, WORDS_PER_STEP,
};
use crate::machine::memory::Heap;
use crate::machine::memory::descriptor::{Behaviour, Descriptor};
use crate::machine::memory::layout::{Address, Cell, header};

impl Linker<'_> {
    /// Makes the code for the block or bundle whose descriptor is at `header`. The machine calls this when it
    /// first enters an object with that header.
    pub fn link_body(&mut self, header: Address) -> Result<()> {
        let block = self.blocks.at(header);
        self.make_room_for(block)?;
        self.code.begin_body(
            header,
            &block.map_or(Vec::new(), |id| self.blocks.dropped_arguments(id)),
        );
        self.linking(|linker, arena| match linker.bundles.get(&header).cloned() {
            Some((pieces, generation)) => {
                let captures = linker.code.descriptor(header).references;
                let (mut path, thunk) =
                    bundle::unpack(&pieces, captures, generation, linker.code.registers, arena);
                let (block, captures) = (
                    path.block(thunk),
                    arena.alloc_slice_copy(path.captures(thunk)),
                );
                let target = linker.expand(&mut path, block, Value::Cell(Cell::NODE), captures);
                linker.follow(path, target);
            }
            None => linker.link_block(block.expect("only a block or a bundle has a body"), arena),
        })
    }

    /// Makes the code for `stub`, whose branch has just been taken, and returns the address at which to
    /// continue.
    pub fn link_stub(&mut self, stub: StubId, heap: &Heap) -> Result<Address> {
        self.make_room_for(match self.stubs[stub.0 as usize] {
            BranchStub::Jump(_, version) => Some(version.block),
            _ => None,
        })?;
        let start = self.code.here();
        self.linking(
            |linker, arena| match linker.stubs[stub.0 as usize].clone() {
                BranchStub::Case(at, path) => {
                    linker.extend_case(at, &path, heap, arena);
                    at
                }
                BranchStub::TooFew(at, path, function) => {
                    linker.code.operation_mut::<Grab>(at).otherwise = start;
                    linker.call(linker.saved_paths.get(&path, arena), function);
                    start
                }
                BranchStub::Returned(at, path, target) => {
                    linker.code.operation_mut::<Resume>(at).next = start;
                    linker.follow(linker.saved_paths.get(&path, arena), target);
                    start
                }
                BranchStub::Failed(at, path, target) => {
                    linker.code.operation_mut::<Arithmetic>(at).otherwise = start;
                    linker.follow(linker.saved_paths.get(&path, arena), target);
                    start
                }
                BranchStub::Guard(guard) => linker.extend_guard(&guard, heap, arena),
                BranchStub::Jump(at, version) => {
                    let entry = *linker.versions.entry(version).or_insert(start);
                    linker.code.operation_mut::<Jump>(at).target = entry;
                    if entry == start {
                        linker.link_version(version, arena);
                    }
                    entry
                }
            },
        )
    }

    /// Charges for the memory to link one path. That is enough for a full budget of inlining, plus the block
    /// `start` if the path starts at one, since the first block's weight is not taken from the budget.
    fn make_room_for(&mut self, start: Option<BlockId>) -> Result<()> {
        self.make_room(PATH_BUDGET + start.map_or(0, |id| weight(self.blocks.get(id))))
    }

    /// Calls `link` to link one path, with an arena for its lists. Then it emits what could not go in the
    /// middle of the path: a `Link` for each new stub, and a descriptor for each new kind of bundle.
    fn linking<T>(&mut self, link: impl FnOnce(&mut Self, &Bump) -> T) -> Result<T> {
        let mut arena = self
            .arena
            .take()
            .unwrap_or_else(|| Bump::with_capacity(ARENA_BYTES / 4));
        let result = link(self, &arena);
        self.revision += 1;
        arena.reset();
        self.arena = Some(arena).filter(|arena| arena.allocated_bytes() <= ARENA_BYTES);
        while let Some(stub) = self.waiting_stubs.pop() {
            self.emit_link(stub);
        }
        while let Some((make, pieces, generation)) = self.waiting_bundles.pop() {
            let captures = self.code.operation::<Make>(make).1.len() as u32;
            self.code.operation_mut::<Make>(make).header =
                self.header_of_bundle(pieces, captures, generation);
        }
        self.make_room(0).map(|()| result)
    }

    /// Emits a `Link` for `stub`, and makes the branch of the stub's operation go to that `Link`.
    fn emit_link(&mut self, stub: BranchStub) {
        let link = self.code.here();
        match stub {
            BranchStub::TooFew(at, ..) => self.code.operation_mut::<Grab>(at).otherwise = link,
            BranchStub::Returned(at, ..) => self.code.operation_mut::<Resume>(at).next = link,
            BranchStub::Jump(at, _) => self.code.operation_mut::<Jump>(at).target = link,
            BranchStub::Failed(at, ..) => {
                self.code.operation_mut::<Arithmetic>(at).otherwise = link
            }
            BranchStub::Case(..) | BranchStub::Guard(_) => {
                unreachable!("a case asks for its own branches")
            }
        }
        let site = self.add_stub(stub);
        self.code.emit(Link { site }, []);
    }

    fn header_of_bundle(
        &mut self,
        pieces: Arc<[BundlePiece]>,
        captures: u32,
        generation: u32,
    ) -> Address {
        *self
            .bundle_headers
            .entry(Arc::clone(&pieces))
            .or_insert_with(|| {
                let header = self.code.describe(Descriptor::of_closure(
                    Behaviour::Thunk,
                    captures,
                    0,
                    self.code.closed_gate,
                ));
                self.bundle_bytes += 96 + size_of_val(&*pieces);
                self.bundles.insert(header, (pieces, generation));
                header
            })
    }

    /// Makes the path for the body of the block `id`, with the first `registers` registers already in use. If
    /// the block is heavy, or runs are being counted, this also emits the block's `Toll`.
    fn new_path<'a>(
        &mut self,
        id: BlockId,
        registers: u32,
        is_at_frame: bool,
        arena: &'a Bump,
    ) -> Path<'a> {
        let weight = weight(self.blocks.get(id));
        let steps = weight / WORDS_PER_STEP;
        if steps > 0 || self.counters.is_some() {
            let at = self.code.emit(
                Toll {
                    steps,
                    runs: 0,
                    wraps: 0,
                },
                [],
            );
            self.counters
                .iter_mut()
                .for_each(|counters| counters.push((id, at)));
        }
        let may_inline =
            self.may_specialise() && self.counters.is_none() && weight <= MAX_INLINING_WEIGHT;
        let budget = match self.blocks.role(id) {
            _ if may_inline => PATH_BUDGET,
            Some(Role::Entry(_) | Role::Small) => PRIMITIVE_COST + 2 * CASE_COST,
            _ => 0,
        };
        let mut path = Path::new(
            PathBudget {
                registers,
                budget,
                is_at_frame,
                first_global: self.code.registers,
                ..PathBudget::default()
            },
            arena,
        );
        path.inlined.push(id);
        path
    }

    /// Links the body that runs when a closure of the block `id` is entered. At its start, register 0 holds
    /// the closure, and the next registers hold its captures and then its arguments.
    fn link_block(&mut self, id: BlockId, arena: &Bump) {
        let Block {
            captures,
            arity,
            kind,
            is_recursive,
            ..
        } = *self.blocks.get(id);
        let is_thunk = kind == BlockKind::Thunk;
        match self.blocks.role(id) {
            Some(Role::Definition(primitive)) => self.emit_compute(primitive),
            Some(Role::Large) => {
                let (primitive, definition) = (u32::MAX, Address::NONE);
                self.code.emit(
                    Compute {
                        primitive,
                        definition,
                    },
                    [],
                );
                return;
            }
            _ => {}
        }
        let captures = captures.min(self.code.descriptor(self.blocks.header(id)).references);
        let mut path = self.new_path(id, 1 + captures + arity, is_thunk, arena);
        path.arguments
            .extend(Cell(1 + captures).row(arity).rev().map(Value::Cell));
        let itself = if is_thunk && is_recursive {
            self.back_edge(&mut path, id)
        } else {
            self.running_closure(&mut path, id, Cell::NODE)
        };
        let captures = arena.alloc_slice_fill_iter(Cell(1).row(captures).map(Value::Cell));
        self.link_function(path, id, itself, captures);
    }

    /// Links the code that a `Jump` to `version` goes to, starting with its `Entry`.
    fn link_version(&mut self, version: Version, arena: &Bump) {
        let Version {
            block,
            operands,
            is_at_frame,
            unboxed,
        } = version;
        let integers = unboxed.count_ones();
        self.code.emit_gated(
            Entry {
                gate: self.code.closed_gate,
                operands: operands - integers,
                is_at_frame: is_at_frame.into(),
                integers,
            },
            [],
        );
        let mut path = self.new_path(block, 1 + operands - integers, is_at_frame, arena);
        let closures = usize::from(!self.blocks.get(block).is_global());
        for nth in closures as u32..operands {
            let argument = if unboxed >> nth & 1 == 1 {
                let register = path.fresh_integer(&self.code);
                self.boxed(&mut path, register)
            } else {
                Value::Cell(Cell(1 + nth - path.state.integers))
            };
            path.arguments.insert(0, argument);
        }
        let itself = self.running_closure(&mut path, block, Cell(1));
        let captures = self.captures(&mut path, block, itself, None);
        self.link_function(path, block, itself, captures);
    }

    /// Links the body of the block `id`, whose arguments must already be pending on `path`. `itself` is the
    /// value of slot 0, the running closure.
    fn link_function(&mut self, mut path: Path, id: BlockId, itself: Value, captures: &[Value]) {
        let target = match self.blocks.role(id) {
            Some(Role::Entry(_) | Role::Small) => itself,
            _ => self.expand(&mut path, id, itself, captures),
        };
        self.follow(path, target);
    }

    /// Returns the value of slot 0, the running closure, in the body of the block `id`. For a global that is
    /// the global's cell. Otherwise it is `register`, and `path` records which block that register holds.
    fn running_closure(&self, path: &mut Path, id: BlockId, register: Cell) -> Value {
        if self.blocks.get(id).is_global() {
            return Value::Cell(self.globals.cell(id));
        }
        path.known.push((register, id));
        Value::Cell(register)
    }

    /// Returns the value of slot 0 in the body of `id`, a thunk that refers to itself. It emits the
    /// allocation of a back edge, which refers weakly to the running thunk. The back edge also holds an
    /// unevaluated copy of the thunk, which takes the thunk's place once nothing else keeps the thunk alive.
    fn back_edge(&mut self, path: &mut Path, id: BlockId) -> Value {
        let (copy, edge) = (path.fresh(1, &self.code), path.fresh(1, &self.code));
        self.make(
            &mut path.state,
            copy,
            self.blocks.header(id),
            Cell(1).row(self.blocks.get(id).captures),
        );
        self.make(
            &mut path.state,
            edge,
            header::BACK_EDGE,
            [copy, Cell::NODE].into_iter(),
        );
        Value::Cell(edge)
    }
}
