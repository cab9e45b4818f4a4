//! The [`Linker`] itself: the state that lasts from one path to the next, such as the linked code and the
//! stubs.

use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::bundle::BundlePiece;
use super::needs::Needs;
use super::path::{SavedPath, SavedPaths, Value, VirtualId};
use crate::bytecode::{BlockId, BlockKind, Program};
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

/// The most words of linked code after which the linker may still start a path. Addresses have 32 bits, and
/// linking one block can add up to a quarter of that range.
const MAX_CODE_WORDS: usize = 3 << 30;

/// When the linker specialises code for the objects that a run meets, as by adding an arm to a `Case`.
#[derive(Clone, Copy)]
pub enum Specialising {
    /// No `Case` is emitted for an unknown function, so the code does not depend on what has run before.
    Never,
    /// A `Case` gets an arm only after it has met several objects without one. This is the default.
    WhenHot,
    /// A `Case` gets its first arm without waiting. This is for stress tests.
    AtOnce,
    /// Like `Never`, and no block is inlined either, so that a profile can count the runs of each block.
    Counting,
}

/// A stub: a branch that has no code yet, with what the linker needs to make that code. In each variant, the
/// `Address` is that of the operation that branches, and the `SavedPath` is the state of the path at that
/// point.
#[derive(Clone)]
pub enum BranchStub {
    /// The missing branches of a `Case`, which are linked as it meets objects that it has no code for.
    Case(Address, SavedPath),
    /// A `Grab` finds too few arguments on the stack. The `Value` is the function that needed them.
    TooFew(Address, SavedPath, Value),
    /// A call under a `Frame` returns to a `Resume`. The path then goes on by entering the `Value`.
    Returned(Address, SavedPath, Value),
    /// A `Jump` goes to a `Version` of a function that had not been linked when the `Jump` was emitted.
    Jump(Address, Version),
    /// An `Arithmetic` operation fails. The path then goes on by entering the `Value`.
    Failed(Address, SavedPath, Value),
    Guard(Guard),
}

/// The stub of a guard, which is a `Case` that checks for a small integer. It is used when the guard meets
/// any other object.
#[derive(Clone)]
pub struct Guard {
    pub at: Address,
    pub path: SavedPath,
    /// The closure that the path enters if the object is not a small integer.
    pub failure: Value,
    pub purpose: GuardPurpose,
}

/// Why a guard checks an object, which decides what the guard does if the object is an unevaluated thunk.
#[derive(Clone, Copy)]
pub enum GuardPurpose {
    /// The checked object is an operand of this primitive. If the object is a thunk, it is evaluated and
    /// checked again.
    Operand(Primitive),
    /// The checked object is a capture of this virtual thunk, whose arithmetic the linker wants to compute
    /// early. Nothing may be evaluated for that, so the guard fails if the object is a thunk.
    Speculation(VirtualId),
}

/// Identifies one version of a function's code, which is specialised for the way that a `Jump` passes the
/// operands. All jumps with an equal `Version` share one `Entry`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version {
    pub block: BlockId,
    /// The number of operands that are passed in registers. They are the function's closure, unless it is a
    /// global, and then the arguments.
    pub operands: u32,
    /// Whether the stack is known to have no arguments beyond those in registers.
    pub is_at_frame: bool,
    /// Bit `n` is set if operand `n` is passed as an unboxed integer.
    pub unboxed: u8,
}

pub struct Linker<'p> {
    pub code: Code,
    pub blocks: Blocks<'p>,
    pub globals: Globals,
    /// The number of times that the linker has run. The translator compares it to tell whether the code has
    /// changed.
    pub revision: u64,
    pub(super) switches: Switches,
    pub(super) stubs: Vec<BranchStub>,
    pub(super) saved_paths: SavedPaths,
    pub(super) needs: Needs,
    /// The address of the `Entry` of each version of a function that has been linked.
    pub(super) versions: FxHashMap<Version, Address>,
    /// The header of each kind of bundle, by its pieces.
    pub(super) bundle_headers: FxHashMap<Arc<[BundlePiece]>, Address>,
    /// The pieces and the generation of each kind of bundle, by its header.
    pub(super) bundles: FxHashMap<Address, (Arc<[BundlePiece]>, u32)>,
    pub(super) bundle_bytes: usize,
    /// The headers of the globals that fusion has redirected. The linker never inlines these or jumps to
    /// them. It emits a general call, which finds the replacement.
    redirected: FxHashSet<Address>,
    /// The stubs of the path that is being linked. Their `Link` operations are emitted after the path has
    /// ended, because a path's operations must be consecutive.
    pub(super) waiting_stubs: Vec<BranchStub>,
    /// The new kinds of bundle that the current path allocates: the address of the `Make`, the pieces, and
    /// the generation. Their descriptors are emitted after the path has ended.
    pub(super) waiting_bundles: Vec<(Address, Arc<[BundlePiece]>, u32)>,
    /// The arena that each path and its temporary lists are allocated in. It is kept here between paths, for
    /// reuse.
    pub(super) arena: Option<Bump>,
    /// How many objects a new `Case` sends to `otherwise` before it may get an arm. `None` turns off every
    /// `Case` on an unknown function, and also bundles, cheap thunks and strictness.
    pub(super) patience: Option<u32>,
    /// With `Specialising::Counting`, the address of the `Toll` at the start of each linked body, and that
    /// body's block. Otherwise `None`.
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
        // This charges for a descriptor for each block, and for 32 bytes more in case the block is a global.
        let charge = account.charge((size_of::<Descriptor>() + 32) * program.blocks().len())?;
        // With primitives, `finish_thunk` lets any closure replace a thunk, which is wrong for an action.
        let has_actions = || {
            program
                .blocks()
                .iter()
                .any(|it| it.kind == BlockKind::Action)
        };
        let library_length = library_length_in(program)?
            .filter(|_| switches.has(Switch::Primitives) && !has_actions());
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
            stubs: Vec::new(),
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

    /// Sets the linker's charge to the bytes that it holds, plus enough to link blocks of a total weight of
    /// `weight`. Fails if that exceeds the memory limit, or if the code has outgrown its 32-bit addresses.
    pub(super) fn make_room(&mut self, weight: u32) -> Result<()> {
        if self.code.words.len() > MAX_CODE_WORDS {
            return Err(self.charge.account().exhausted());
        }
        let more = BYTES_PER_WEIGHT.saturating_mul(weight as usize);
        self.charge.set(self.bytes().saturating_add(more))
    }

    fn specialised_bytes(&self) -> usize {
        size_of_val(&*self.stubs)
            + self.saved_paths.bytes()
            + self.bundle_bytes
            + self.needs.bytes()
            + self.blocks.bytes()
    }

    pub(super) fn may_specialise(&self) -> bool {
        self.specialised_bytes() < self.max_specialised_bytes
    }

    /// Sets where native code goes on at every gate to `native`, also for the blocks and bundles that are not
    /// linked.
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

    /// Adds the block with the bytecode `words` for fusion, and returns its number. If an equal block was
    /// added before, returns that one. Returns `None` if a new block is too heavy or is a global, or if there
    /// is no memory for it.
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

    /// Marks the globals with these `headers` as redirected by fusion. Any linked body may have inlined their
    /// old code, so all bodies are discarded, to be linked again when they next run.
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

    /// Returns two lists for an object with this `header`: the blocks whose code it runs, and the globals
    /// that are built into it. An ordinary closure has one block and no such globals. A bundle has a block
    /// for each of its closures, and the globals that those closures capture.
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

    /// For a profile, returns each counted block, how often it ran, and the steps that each run takes. A
    /// block that was linked in several versions appears once for each. It is empty without
    /// `Specialising::Counting`.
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

    /// Returns the block whose descriptor, or one of whose `Entry` operations, is at `at`.
    pub fn block_entered_at(&self, at: Address) -> Option<BlockId> {
        let version = self.versions.iter().find(|(_, entry)| **entry == at);
        version
            .map(|(version, _)| version.block)
            .or_else(|| self.blocks.at(at))
    }

    pub(super) fn add_stub(&mut self, stub: BranchStub) -> StubId {
        self.stubs.push(stub);
        StubId(self.stubs.len() as u32 - 1)
    }
}
