//! The linker: turns a block into operations the first time it runs, and specialises as it goes.
//!
//! It executes the block on a [`Path`], where closures and arguments are only promised. If the
//! block enters a closure whose code is known, the path goes on into that code. If it enters an
//! unknown one, the path ends in a `Case`, and goes on from there for each small function that
//! turns up at run time. So `list nil (λh t.…)` allocates nothing, whatever the encoding.
//!
//! No work is ever repeated: a thunk is only run in place when nothing else refers to it.

mod case;
mod escape;
mod follow;
mod path;

use rustc_hash::FxHashMap;

use super::blocks::{Blocks, weight};
use super::code::{Code, PATH_BUDGET};
use super::globals::Globals;
use super::heap::Heap;
use super::layout::{Address, Cell, block_of, descriptor, header, header_of};
use super::ops::{Family, Op};
use crate::bytecode::{BlockId, Opcode, Program};
use path::{Bundle, Path, Value};

/// How often a `Case` falls back before it gets an arm for the object it then meets. The wait
/// doubles each time, so cold code is left alone and the arms go to the common objects.
pub const PATIENCE: u32 = 16;
/// Past this much memory in sites, the linker stops specialising.
const MAX_SITE_BYTES: usize = 16 << 20;

/// A branch that has not been taken yet.
enum Site {
    /// The body of a thunk that has closures folded into it. `patch` is in its descriptor.
    Bundle {
        bundle: Bundle,
        generation: u32,
        patch: Address,
    },
    /// The `Case` at this address met something new. It has been looked at `tries` times.
    Case {
        path: Path,
        at: Address,
        tries: u32,
        arms: usize,
    },
    /// A `Grab` found too few arguments. `patch` is the word with the branch's address.
    TooFew {
        path: Path,
        function: Value,
        patch: Address,
    },
    Jump {
        block: BlockId,
        operands: u32,
        patch: Address,
    },
}

pub struct Linker<'p> {
    pub code: Code,
    pub blocks: Blocks<'p>,
    pub globals: Globals,
    sites: Vec<Site>,
    site_bytes: usize,
    /// The code of a block for a `Jump` with this many operands.
    versions: FxHashMap<(BlockId, u32), Address>,
    /// The header for each bundle.
    bundles: FxHashMap<Bundle, Address>,
    patience: Option<u32>,
}

impl<'p> Linker<'p> {
    /// Without a `patience` there is no `Case`, and the code does not depend on what has run before.
    pub fn new(program: &'p Program, patience: Option<u32>) -> Self {
        let blocks = Blocks::new(program);
        let code = Code::new(&blocks);
        let globals = Globals::new(&blocks, code.registers);
        Self {
            code,
            blocks,
            globals,
            sites: Vec::new(),
            site_bytes: 0,
            versions: FxHashMap::default(),
            bundles: FxHashMap::default(),
            patience,
        }
    }

    pub fn bytes(&self) -> usize {
        4 * self.code.words.len() + self.site_bytes
    }

    /// How many captures an object with this header has, if it is a function; otherwise 0.
    pub fn function_captures(&self, header: Address) -> u32 {
        let block = block_of(header)
            .filter(|_| !self.code.is_thunk(header))
            .map(|id| self.blocks.get(id));
        block
            .filter(|block| block.is_function())
            .map_or(0, |block| block.captures)
    }

    /// Links the block whose `LinkBlock` is at `stub`, and returns where its body starts.
    pub fn link_block(&mut self, stub: Address) -> Address {
        self.code.reserve_bundles();
        let id = block_of(stub).expect("only a block has a body");
        let block = self.blocks.get(id);
        let (captures, arity) = (block.captures, block.arity);
        let mut path = self.new_path(id, 1 + captures + arity);
        path.is_at_frame = block.kind == Opcode::Thunk;
        path.arguments
            .extend((1 + captures..=captures + arity).rev().map(Value::Cell));
        let start = self.code.here();
        self.code.words[header_of(id) as usize + descriptor::BODY] = start;
        let itself = if block.kind == Opcode::Thunk && block.is_recursive {
            self.back_edge(&mut path, id)
        } else {
            self.running_closure(&mut path, id, 0)
        };
        let target = self.expand(
            &mut path,
            id,
            itself,
            (1..=captures).map(Value::Cell).collect(),
        );
        self.follow(path, target);
        start
    }

    /// Links a site, and returns where to go on.
    pub fn link_site(&mut self, site: u32, heap: &Heap) -> Address {
        self.code.reserve_bundles();
        let start = self.code.here();
        match self.sites[site as usize] {
            Site::Bundle {
                ref bundle,
                generation,
                patch,
            } => {
                self.code.words[patch as usize] = start;
                let (path, thunk) = Path::inside(bundle, generation);
                self.run_thunk(path, thunk);
                start
            }
            Site::Case { at, .. } => {
                self.extend_case(site, heap);
                at
            }
            Site::TooFew {
                ref path,
                function,
                patch,
            } => {
                self.code.words[patch as usize] = start;
                self.call(path.clone(), function);
                start
            }
            Site::Jump {
                block,
                operands,
                patch,
            } => {
                let version = *self.versions.entry((block, operands)).or_insert(start);
                self.code.words[patch as usize] = version;
                if version == start {
                    self.link_version(block, operands);
                }
                version
            }
        }
    }

    fn new_path(&self, id: BlockId, registers: u32) -> Path {
        let may_inline =
            self.site_bytes < MAX_SITE_BYTES && weight(self.blocks.get(id)) <= 4 * PATH_BUDGET;
        let mut path = Path::default();
        (path.registers, path.budget) = (registers, if may_inline { PATH_BUDGET } else { 0 });
        path.inlined.push(id);
        path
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
        let captures = 1..self.blocks.get(id).captures + 1;
        self.code
            .emit_list(Family::MAKE, &[copy, header_of(id)], captures);
        self.code.emit_list(
            Family::MAKE,
            &[edge, header::BACK_EDGE],
            [copy, 0].into_iter(),
        );
        Value::Cell(edge)
    }

    /// The operands are the closure, unless it is a global, and then the arguments.
    fn link_version(&mut self, id: BlockId, operands: u32) {
        let mut path = self.new_path(id, 1 + operands);
        let first_argument = if self.blocks.get(id).is_global() {
            1
        } else {
            2
        };
        path.arguments
            .extend((first_argument..=operands).rev().map(Value::Cell));
        let itself = self.running_closure(&mut path, id, 1);
        let captures = self.captures(&mut path, id, itself, None);
        let target = self.expand(&mut path, id, itself, captures);
        self.follow(path, target);
    }

    fn emit_site(&mut self, site: Site) {
        self.site_bytes += size_of::<Site>();
        if let Site::Case { path, .. } | Site::TooFew { path, .. } = &site {
            self.site_bytes += path.bytes();
        }
        self.code.emit(Op::LinkSite, &[self.sites.len() as u32]);
        self.sites.push(site);
    }

    fn run_thunk(&mut self, mut path: Path, thunk: u32) {
        let (block, captures) = (path.block(thunk), path.captures(thunk).to_vec());
        let target = self.expand(&mut path, block, Value::Cell(0), captures);
        self.follow(path, target);
    }
}
