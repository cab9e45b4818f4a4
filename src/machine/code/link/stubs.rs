//! Starting a path, at a block's body or at a branch that is taken for the first time.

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
    /// Links the body of the descriptor at `header`.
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

    /// Links a site, and returns where to go on.
    pub fn link_stub(&mut self, site: StubId, heap: &Heap) -> Result<Address> {
        self.make_room_for(match self.sites[site.0 as usize] {
            BranchStub::Jump(_, version) => Some(version.block),
            _ => None,
        })?;
        let start = self.code.here();
        self.linking(
            |linker, arena| match linker.sites[site.0 as usize].clone() {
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

    /// Only a path that starts at a block can be heavier than its budget allows.
    fn make_room_for(&mut self, start: Option<BlockId>) -> Result<()> {
        self.make_room(PATH_BUDGET + start.map_or(0, |id| weight(self.blocks.get(id))))
    }

    /// Links one path, and then emits what was waiting for its end.
    fn linking<T>(&mut self, link: impl FnOnce(&mut Self, &Bump) -> T) -> Result<T> {
        let mut arena = self
            .arena
            .take()
            .unwrap_or_else(|| Bump::with_capacity(ARENA_BYTES / 4));
        let result = link(self, &arena);
        self.revision += 1;
        arena.reset();
        self.arena = Some(arena).filter(|arena| arena.allocated_bytes() <= ARENA_BYTES);
        while let Some(site) = self.waiting_stubs.pop() {
            self.emit_link(site);
        }
        while let Some((make, pieces, generation)) = self.waiting_bundles.pop() {
            let captures = self.code.operation::<Make>(make).1.len() as u32;
            self.code.operation_mut::<Make>(make).header =
                self.header_of_bundle(pieces, captures, generation);
        }
        self.make_room(0).map(|()| result)
    }

    /// Emits a `Link`, and points the site's operation at it.
    fn emit_link(&mut self, site: BranchStub) {
        let link = self.code.here();
        match site {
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
        let site = self.add_site(site);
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

    /// Begins the path for a block's body.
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

    /// Links the body of a block, whose arguments are on the path.
    fn link_function(&mut self, mut path: Path, id: BlockId, itself: Value, captures: &[Value]) {
        let target = match self.blocks.role(id) {
            Some(Role::Entry(_) | Role::Small) => itself,
            _ => self.expand(&mut path, id, itself, captures),
        };
        self.follow(path, target);
    }

    /// The value of slot 0, which is in `register` unless the block is a global.
    fn running_closure(&self, path: &mut Path, id: BlockId, register: Cell) -> Value {
        if self.blocks.get(id).is_global() {
            return Value::Cell(self.globals.cell(id));
        }
        path.known.push((register, id));
        Value::Cell(register)
    }

    /// The value of slot 0 in a thunk that refers to itself.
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
