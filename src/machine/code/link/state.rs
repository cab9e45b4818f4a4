//! What the linker keeps from one path to the next.

use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bundle::BundlePiece;
use super::needs::Needs;
use super::path::{SavedPath, SavedPaths, Value, VirtualId};
use crate::bytecode::{BlockId, Program};
use crate::error::Result;
use crate::lift::library_length_in;
use crate::machine::code::blocks::Blocks;
use crate::machine::code::ops::{StubId, Toll};
use crate::machine::code::tuning::{
    BYTES_PER_WEIGHT, MAX_ADDED_WEIGHT, MAX_SPECIALISED_BYTES, PATIENCE, SPECIALISED_SHARE,
};
use crate::machine::code::{Code, Globals};
use crate::machine::memory::descriptor::Descriptor;
use crate::machine::memory::layout::{Address, Cell};
use crate::machine::memory::{Account, Charge};
use crate::primitives::Primitive;
use crate::switches::{Switch, Switches};

/// Addresses in linked code have 32 bits, and one block can add a quarter of that range.
const MAX_CODE_WORDS: usize = 3 << 30;

/// When code is made for the objects that a run meets.
#[derive(Clone, Copy)]
pub enum Specialising {
    /// So the code does not depend on what has run before.
    Never,
    WhenHot,
    AtOnce,
    /// Never, and nothing is inlined, so that the runs of each block can be counted.
    Counting,
}

/// A branch that has not been taken yet. The address is that of the operation that leads to it.
#[derive(Clone)]
pub enum BranchStub {
    /// A `Case` meets something new.
    Case(Address, SavedPath),
    /// A `Grab` finds too few arguments for this function.
    TooFew(Address, SavedPath, Value),
    /// A call under a `Frame` returns to this `Resume`, and the path goes on by entering this.
    Returned(Address, SavedPath, Value),
    Jump(Address, Version),
    /// An `Arithmetic` operation fails, and the path goes on by entering this.
    Failed(Address, SavedPath, Value),
    Guard(Guard),
}

/// A `Case` that checks for a small integer, and has met something else.
#[derive(Clone)]
pub struct Guard {
    pub at: Address,
    pub path: SavedPath,
    /// What the path enters if the object is no small integer.
    pub failure: Value,
    pub purpose: GuardPurpose,
}

#[derive(Clone, Copy)]
pub enum GuardPurpose {
    /// The object is an operand of this primitive, so a thunk is evaluated.
    Operand(Primitive),
    /// This promised thunk captures the object, so a thunk is a failure too.
    Speculation(VirtualId),
}

/// The code of a function for a `Jump`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version {
    pub block: BlockId,
    /// The closure, unless it is a global, and then the arguments.
    pub operands: u32,
    pub is_at_frame: bool,
    /// A bit for each of those operands that is an unboxed integer.
    pub unboxed: u8,
}

pub struct Linker<'p> {
    pub code: Code,
    pub blocks: Blocks<'p>,
    pub globals: Globals,
    /// Grows whenever the code changes.
    pub revision: u64,
    pub(super) switches: Switches,
    pub(super) sites: Vec<BranchStub>,
    pub(super) saved_paths: SavedPaths,
    pub(super) needs: Needs,
    pub(super) versions: FxHashMap<Version, Address>,
    /// The header for each bundle, and for each header its pieces and generation.
    pub(super) bundle_headers: FxHashMap<Arc<[BundlePiece]>, Address>,
    pub(super) bundles: FxHashMap<Address, (Arc<[BundlePiece]>, u32)>,
    pub(super) bundle_bytes: usize,
    /// The headers of the globals that fusion has replaced. They are never linked, only called.
    redirected: FxHashSet<Address>,
    /// What the path being linked refers to, and must wait for its end to be emitted.
    pub(super) waiting_stubs: Vec<BranchStub>,
    pub(super) waiting_bundles: Vec<(Address, Arc<[BundlePiece]>, u32)>,
    /// Holds a path and its scratch space while it is being linked.
    pub(super) arena: Option<Bump>,
    /// Without one there is no `Case`.
    pub(super) patience: Option<u32>,
    /// While counting: each `Toll` that a block's body starts with.
    pub(super) counters: Option<Vec<(BlockId, Address)>>,
    max_specialised_bytes: usize,
    pub(super) charge: Charge,
}

impl<'p> Linker<'p> {
    pub fn new(
        program: &'p Program,
        specialising: Specialising,
        switches: Switches,
        account: &Account,
    ) -> Result<Self> {
        // Each block has a descriptor, and may have a global.
        let charge = account.charge((size_of::<Descriptor>() + 32) * program.blocks().len())?;
        let library_length =
            library_length_in(program)?.filter(|_| switches.has(Switch::Primitives));
        let blocks = Blocks::new(program, library_length);
        let code = Code::new(&blocks);
        let is_counting = matches!(specialising, Specialising::Counting);
        let globals = Globals::new(&blocks, Cell(code.registers), is_counting);
        Ok(Self {
            code,
            blocks,
            globals,
            revision: 0,
            switches,
            sites: Vec::new(),
            saved_paths: SavedPaths::default(),
            needs: Needs::default(),
            versions: FxHashMap::default(),
            bundle_headers: FxHashMap::default(),
            bundles: FxHashMap::default(),
            bundle_bytes: 0,
            redirected: FxHashSet::default(),
            waiting_stubs: Vec::new(),
            waiting_bundles: Vec::new(),
            arena: None,
            patience: match specialising {
                Specialising::Never | Specialising::Counting => None,
                Specialising::WhenHot => Some(PATIENCE),
                Specialising::AtOnce => Some(0),
            },
            counters: is_counting.then(Vec::new),
            max_specialised_bytes: MAX_SPECIALISED_BYTES.min(account.limit() / SPECIALISED_SHARE),
            charge,
        })
    }

    pub fn bytes(&self) -> usize {
        self.code.bytes()
            + self.globals.bytes()
            + self.specialised_bytes()
            + 16 * self.counters.as_ref().map_or(0, Vec::len)
    }

    /// Charges for what there is, and for linking so much more weight.
    pub(super) fn make_room(&mut self, weight: u32) -> Result<()> {
        if self.code.words.len() > MAX_CODE_WORDS {
            return Err(self.charge.account().exhausted());
        }
        let more = BYTES_PER_WEIGHT.saturating_mul(weight as usize);
        self.charge.set(self.bytes().saturating_add(more))
    }

    fn specialised_bytes(&self) -> usize {
        size_of_val(&*self.sites)
            + self.saved_paths.bytes()
            + self.bundle_bytes
            + self.needs.bytes()
            + self.blocks.bytes()
    }

    pub(super) fn may_specialise(&self) -> bool {
        self.specialised_bytes() < self.max_specialised_bytes
    }

    /// Makes every gate lead to `native`.
    #[cfg_attr(
        not(all(
            feature = "native",
            any(target_arch = "x86_64", target_arch = "aarch64")
        )),
        allow(dead_code)
    )]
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
        self.make_room(MAX_ADDED_WEIGHT.max(words.len() as u32))
            .ok()?;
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
    pub fn blocks_behind(&self, header: Address) -> (Vec<BlockId>, Vec<BlockId>) {
        let (mut blocks, mut globals) = (Vec::from_iter(self.blocks.at(header)), Vec::new());
        for piece in self
            .bundles
            .get(&header)
            .iter()
            .flat_map(|bundle| bundle.0.iter())
        {
            match *piece {
                BundlePiece::Closure(block) => blocks.push(block),
                BundlePiece::Capture(Value::Cell(cell)) => {
                    globals.extend(self.globals.block_in(cell))
                }
                BundlePiece::Capture(Value::Virtual(_)) => {}
            }
        }
        (blocks, globals)
    }

    /// While counting: blocks, perhaps each several times, with how often they ran and the steps of each run.
    pub fn runs(&self) -> impl Iterator<Item = (BlockId, u64, u64)> {
        self.counters.iter().flatten().map(|&(block, at)| {
            let (toll, _) = self.code.operation::<Toll>(at);
            (
                block,
                u64::from(toll.wraps) << 32 | u64::from(toll.runs),
                1 + u64::from(toll.steps),
            )
        })
    }

    /// The block whose descriptor or `Entry` is at this address.
    pub fn block_entered_at(&self, at: Address) -> Option<BlockId> {
        let version = self.versions.iter().find(|(_, entry)| **entry == at);
        version
            .map(|(version, _)| version.block)
            .or_else(|| self.blocks.at(at))
    }

    pub(super) fn add_site(&mut self, site: BranchStub) -> StubId {
        self.sites.push(site);
        StubId(self.sites.len() as u32 - 1)
    }
}
