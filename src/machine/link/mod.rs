//! The linker: turns a block into operations the first time it runs, and specialises as it goes.
//!
//! It executes the block on a [`Path`], where closures and arguments are only promised. If the
//! block enters a closure whose code is known, the path goes on into that code ([`follow`]). If it
//! enters an unknown one, the path ends in a [`case`], and goes on from there for each small function
//! that turns up at run time. So `list nil (λh t.…)` allocates nothing, whatever the encoding. What
//! does [`escape`] is allocated, in [`bundle`]s where possible.
//!
//! No work is ever repeated: a thunk is only run in place when nothing else refers to it.

mod bundle;
mod case;
mod escape;
mod follow;
mod path;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::{Blocks, weight};
use super::code::{Code, PATH_BUDGET};
use super::descriptor::{Behaviour, Descriptor};
use super::globals::Globals;
use super::heap::Heap;
use super::layout::{Address, Cell, header};
use super::ops::{Entry, Grab, Jump, Link, Make, Resume, SiteId};
use crate::bytecode::{BlockId, BlockKind, Program};
use bundle::Piece;
use path::{Allowance, Path, Shelf, ShelvedPath, Value};

/// How often a `Case` falls back before it gets an arm for the object it then meets. The wait
/// doubles each time, so cold code is left alone and the arms go to the common objects.
pub const PATIENCE: u32 = 16;
/// Past this much memory in sites, the linker stops specialising.
const MAX_SITE_BYTES: usize = 16 << 20;

/// A branch that has not been taken yet. The address is that of the operation that leads to it.
#[derive(Clone)]
enum Site {
    /// A `Case` meets something new.
    Case(Address, ShelvedPath),
    /// A `Grab` finds too few arguments for this function.
    TooFew(Address, ShelvedPath, Value),
    /// A call under a `Frame` returns to this `Resume`, with a value for the path to enter.
    Returned(Address, ShelvedPath),
    Jump(Address, Version),
}

/// The code of a function for a `Jump`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Version {
    block: BlockId,
    /// The closure, unless it is a global, and then the arguments.
    operands: u32,
    is_at_frame: bool,
}

pub struct Linker<'p> {
    pub code: Code,
    pub blocks: Blocks<'p>,
    pub globals: Globals,
    /// Grows whenever the code changes.
    pub revision: u64,
    sites: Vec<Site>,
    shelf: Shelf,
    versions: FxHashMap<Version, Address>,
    /// The header for each bundle, and for each header its pieces and generation.
    bundle_headers: FxHashMap<Arc<[Piece]>, Address>,
    bundles: FxHashMap<Address, (Arc<[Piece]>, u32)>,
    bundle_bytes: usize,
    /// The headers of the globals that fusion has replaced. They are never linked, only called.
    redirected: FxHashSet<Address>,
    /// What the path being linked refers to, and must wait for its end to be emitted.
    waiting_sites: Vec<Site>,
    waiting_bundles: Vec<(Address, Arc<[Piece]>, u32)>,
    /// Holds a path and its scratch space while it is being linked.
    arena: Option<Bump>,
    patience: Option<u32>,
}

impl<'p> Linker<'p> {
    /// Without a `patience` there is no `Case`, and the code does not depend on what has run before.
    pub fn new(program: &'p Program, patience: Option<u32>) -> Self {
        let blocks = Blocks::new(program);
        let code = Code::new(&blocks);
        let globals = Globals::new(&blocks, Cell(code.registers));
        Self {
            code,
            blocks,
            globals,
            revision: 0,
            sites: Vec::new(),
            shelf: Shelf::default(),
            versions: FxHashMap::default(),
            bundle_headers: FxHashMap::default(),
            bundles: FxHashMap::default(),
            bundle_bytes: 0,
            redirected: FxHashSet::default(),
            waiting_sites: Vec::new(),
            waiting_bundles: Vec::new(),
            arena: None,
            patience,
        }
    }

    pub fn bytes(&self) -> usize {
        self.code.bytes() + self.site_bytes()
    }

    fn site_bytes(&self) -> usize {
        size_of_val(&*self.sites) + self.shelf.bytes() + self.bundle_bytes + self.blocks.bytes()
    }

    fn may_specialise(&self) -> bool {
        self.site_bytes() < MAX_SITE_BYTES
    }

    /// Makes every gate lead to `native`.
    #[cfg_attr(not(all(feature = "native", target_arch = "x86_64")), allow(dead_code))]
    pub fn close_gates(&mut self, native: [u32; 2]) {
        let blocks = self.blocks.iter().map(|(id, _)| self.blocks.header(id));
        self.code
            .close_gates(blocks.chain(self.bundles.keys().copied()), native);
    }

    /// The block with these words, unless it is new and cannot be added.
    pub fn add_block(&mut self, words: Vec<u32>) -> Option<BlockId> {
        let known = self.blocks.find(&words);
        if known.is_some() || !self.may_specialise() {
            return known;
        }
        let id = self.blocks.add(words, self.code.here())?;
        self.code.describe(Descriptor::of_block(
            self.blocks.get(id),
            self.code.closed_gate,
        ));
        Some(id)
    }

    /// Adds to the redirected globals. Any body may have them inlined, so all are linked afresh.
    pub fn redirect(&mut self, headers: impl Iterator<Item = Address>) {
        self.redirected.extend(headers);
        self.code.forget_bodies();
        self.versions.clear();
    }

    #[inline]
    pub fn is_redirected(&self, header: Address) -> bool {
        self.redirected.contains(&header)
    }

    pub fn end_redirections(&mut self) {
        self.redirected.clear();
    }

    /// The blocks of a closure or bundle with this header, and the globals that a bundle gives them.
    pub fn makeup(&self, header: Address) -> (Vec<BlockId>, Vec<BlockId>) {
        let (mut blocks, mut globals) = (Vec::from_iter(self.blocks.at(header)), Vec::new());
        for piece in self
            .bundles
            .get(&header)
            .iter()
            .flat_map(|bundle| bundle.0.iter())
        {
            match *piece {
                Piece::Closure(block) => blocks.push(block),
                Piece::Capture(Value::Cell(cell)) => globals.extend(self.globals.block_in(cell)),
                Piece::Capture(Value::Promised(_)) => {}
            }
        }
        (blocks, globals)
    }

    /// Links the body of the descriptor at `header`.
    pub fn link_body(&mut self, header: Address) {
        self.code.begin_body(header);
        self.linking(|linker, arena| match linker.bundles.get(&header).cloned() {
            Some((pieces, generation)) => {
                let captures = linker.code.descriptor(header).references;
                let (mut path, thunk) = bundle::unpack(&pieces, captures, generation, arena);
                let (block, captures) = (
                    path.block(thunk),
                    arena.alloc_slice_copy(path.captures(thunk)),
                );
                let target = linker.expand(&mut path, block, Value::Cell(Cell::NODE), captures);
                linker.follow(path, target);
            }
            None => linker.link_block(
                linker
                    .blocks
                    .at(header)
                    .expect("only a block or a bundle has a body"),
                arena,
            ),
        });
    }

    /// Links a site, and returns where to go on.
    pub fn link_site(&mut self, site: SiteId, heap: &Heap) -> Address {
        let start = self.code.here();
        self.linking(
            |linker, arena| match linker.sites[site.0 as usize].clone() {
                Site::Case(at, path) => {
                    linker.extend_case(at, &path, heap, arena);
                    at
                }
                Site::TooFew(at, path, function) => {
                    linker.code.operation_mut::<Grab>(at).otherwise = start;
                    linker.call(linker.shelf.get(&path, arena), function);
                    start
                }
                Site::Returned(at, path) => {
                    let resume = linker.code.operation_mut::<Resume>(at);
                    let value = Value::Cell(resume.to);
                    resume.next = start;
                    linker.follow(linker.shelf.get(&path, arena), value);
                    start
                }
                Site::Jump(at, version) => {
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

    /// Links one path, and then emits what was waiting for its end.
    fn linking<T>(&mut self, link: impl FnOnce(&mut Self, &Bump) -> T) -> T {
        let mut arena = self
            .arena
            .take()
            .unwrap_or_else(|| Bump::with_capacity(1 << 14));
        let result = link(self, &arena);
        self.revision += 1;
        arena.reset();
        self.arena = Some(arena);
        while let Some(site) = self.waiting_sites.pop() {
            self.emit_link(site);
        }
        while let Some((make, pieces, generation)) = self.waiting_bundles.pop() {
            let captures = self.code.operation::<Make>(make).1.len() as u32;
            self.code.operation_mut::<Make>(make).header =
                self.header_of_bundle(pieces, captures, generation);
        }
        result
    }

    fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        SiteId(self.sites.len() as u32 - 1)
    }

    /// Emits a `Link`, and points the site's operation at it.
    fn emit_link(&mut self, site: Site) {
        let link = self.code.here();
        match site {
            Site::TooFew(at, ..) => self.code.operation_mut::<Grab>(at).otherwise = link,
            Site::Returned(at, _) => self.code.operation_mut::<Resume>(at).next = link,
            Site::Jump(at, _) => self.code.operation_mut::<Jump>(at).target = link,
            Site::Case(..) => unreachable!("a case asks for its own branches"),
        }
        let site = self.add_site(site);
        self.code.emit(Link { site }, []);
    }

    fn header_of_bundle(
        &mut self,
        pieces: Arc<[Piece]>,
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

    fn new_path<'a>(
        &self,
        id: BlockId,
        registers: u32,
        is_at_frame: bool,
        arena: &'a Bump,
    ) -> Path<'a> {
        let may_inline = self.may_specialise() && weight(self.blocks.get(id)) <= 4 * PATH_BUDGET;
        let budget = if may_inline { PATH_BUDGET } else { 0 };
        let mut path = Path::new(
            Allowance {
                registers,
                budget,
                is_at_frame,
                generation: 0,
            },
            arena,
        );
        path.inlined.push(id);
        path
    }

    fn link_block(&mut self, id: BlockId, arena: &Bump) {
        let block = self.blocks.get(id);
        let (captures, arity, is_thunk) =
            (block.captures, block.arity, block.kind == BlockKind::Thunk);
        let mut path = self.new_path(id, 1 + captures + arity, is_thunk, arena);
        path.arguments
            .extend(Cell(1 + captures).row(arity).rev().map(Value::Cell));
        let itself = if is_thunk && block.is_recursive {
            self.back_edge(&mut path, id)
        } else {
            self.running_closure(&mut path, id, Cell::NODE)
        };
        let captures = arena.alloc_slice_fill_iter(Cell(1).row(captures).map(Value::Cell));
        let target = self.expand(&mut path, id, itself, captures);
        self.follow(path, target);
    }

    fn link_version(&mut self, version: Version, arena: &Bump) {
        let Version {
            block,
            operands,
            is_at_frame,
        } = version;
        self.code.emit_gated(
            Entry {
                gate: self.code.closed_gate,
                operands,
                is_at_frame: is_at_frame.into(),
            },
            [],
        );
        let mut path = self.new_path(block, 1 + operands, is_at_frame, arena);
        let closures = usize::from(!self.blocks.get(block).is_global());
        path.arguments
            .extend(Cell(1).row(operands).skip(closures).rev().map(Value::Cell));
        let itself = self.running_closure(&mut path, block, Cell(1));
        let captures = self.captures(&mut path, block, itself, None);
        let target = self.expand(&mut path, block, itself, captures);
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
            copy,
            self.blocks.header(id),
            Cell(1).row(self.blocks.get(id).captures),
        );
        self.make(edge, header::BACK_EDGE, [copy, Cell::NODE].into_iter());
        Value::Cell(edge)
    }

    fn make(&mut self, to: Cell, header: Address, captures: impl ExactSizeIterator<Item = Cell>) {
        let words = self.code.descriptor(header).words;
        self.code.emit(Make { to, header, words }, captures);
    }
}
