//! The profiler, which attributes a run's steps, allocation and live heap to the definitions in the source.
//!
//! Steps and allocation are computed from how often each block has run. The live heap is measured from time
//! to time by a *census*, which walks all live objects, as in heap profiling. A closure is charged to the
//! definition that its block comes from. Data, such as a pair, uses blocks that all definitions share, so it
//! is charged to the first closure through which the census reaches it.
//!
//! For example, if a thunk from the definition `reverse` captures a long list, the thunk and all the list
//! cells are charged to `reverse`.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::budget;
use crate::bytecode::{BlockId, Opcode};
use crate::error::Result;
use crate::machine::code::Linker;
use crate::machine::code::integers::Role;
use crate::machine::fusion::Nearby;
use crate::machine::memory::layout::{Cell, Ref, header};
use crate::machine::memory::{Account, Heap, List};

/// Spaces out the censuses, which are walks over the live heap. After a census that finds `n` live words, the
/// next is due once the steps and allocated words since then add up to `n / CENSUS_SHARE`. A smaller value
/// spends less time on censuses, but can miss more of a peak.
const CENSUS_SHARE: u64 = 4;

/// What the profile attributes a cost to. Each payer is one row of the profile.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Payer {
    Definition(u32),
    /// Pairs, booleans and other data, whose blocks are shared by all definitions.
    Data,
    /// The primitives: integer arithmetic that the machine computes in place of the standard library's terms.
    Primitives,
    /// The blocks that fusion made during the run.
    Fused,
    /// The stack itself, and data on the stack that cannot be attributed to any definition.
    Stack,
    /// Work that belongs to no block: reading back the result, and calls with too few arguments.
    Machine,
}

#[derive(Clone, Copy, Default)]
pub struct Costs {
    pub steps: u64,
    pub allocated_bytes: u64,
    /// The live bytes that this payer held at the time when the profiler measured the largest live heap.
    pub held_bytes: u64,
}

pub struct Profiler {
    origins: Arc<[Option<u32>]>,
    /// The next census of the live heap is due when the run's steps plus its allocated words reach this
    /// number.
    due: u64,
    /// The live words of each payer, from the census that found the largest live heap so far.
    peak: BTreeMap<Payer, u64>,
}

impl Profiler {
    pub fn new(origins: Arc<[Option<u32>]>) -> Self {
        Self {
            origins,
            due: 0,
            peak: BTreeMap::new(),
        }
    }

    fn payer(&self, block: BlockId, linker: &Linker) -> Payer {
        match self.origins.get(block.index()) {
            Some(Some(definition)) => Payer::Definition(*definition),
            _ if matches!(
                linker.blocks.role(block),
                Some(Role::Entry(_) | Role::Definition(_))
            ) =>
            {
                Payer::Primitives
            }
            _ if linker.blocks.is_added(block) => Payer::Fused,
            _ => Payer::Data,
        }
    }

    /// Returns the costs of each payer. `steps` is the total for the run, and any steps that no block
    /// accounts for are attributed to [`Payer::Machine`].
    pub fn costs(&self, linker: &Linker, steps: u64) -> BTreeMap<Payer, Costs> {
        let (mut costs, mut counted) = (BTreeMap::<Payer, Costs>::new(), 0);
        for (block, runs, steps_of_run) in linker.runs() {
            let makes = (linker.blocks.instructions(block))
                .filter(|instruction| instruction.opcode == Opcode::Make);
            let made = makes.map(|make| linker.blocks.header(make.closure().0));
            let words: u64 = made
                .map(|header| u64::from(linker.code.descriptor(header).words))
                .sum();
            let own = costs.entry(self.payer(block, linker)).or_default();
            own.steps += runs * steps_of_run;
            own.allocated_bytes += 4 * runs * words;
            counted += runs * steps_of_run;
        }
        costs.entry(Payer::Machine).or_default().steps = steps.saturating_sub(counted);
        for (payer, words) in &self.peak {
            costs.entry(*payer).or_default().held_bytes = 4 * words;
        }
        costs
    }

    /// Takes a census of the live heap if one is due, and if `account` has memory for it. `work` is the run's
    /// steps plus its allocated words so far.
    pub fn census_if_due(
        &mut self,
        work: u64,
        roots: &Nearby,
        linker: &Linker,
        heap: &Heap,
        account: &Account,
    ) {
        if work < self.due {
            return;
        }
        let census = self
            .census(roots, linker, heap, account)
            .unwrap_or_default();
        let (words, peak): (u64, u64) = (census.values().sum(), self.peak.values().sum());
        // Estimate what this census cost, to decide when the next is due. Even if little is live, a census
        // must clear one mark bit for each word of the heap. A census that failed is empty, and is assumed to
        // cost as much as the largest one.
        let effort = if census.is_empty() {
            peak
        } else {
            words + heap.extent() as u64 / 64
        };
        self.due = work + effort / CENSUS_SHARE;
        if words > peak {
            self.peak = census;
        }
    }

    /// Walks all objects that are reachable from `roots`, and returns how many words each payer holds.
    fn census(
        &self,
        roots: &Nearby,
        linker: &Linker,
        heap: &Heap,
        account: &Account,
    ) -> Result<BTreeMap<Payer, u64>> {
        let _marks = account.charge(heap.extent() / 8)?;
        let mut is_seen = vec![0_u64; heap.extent() / 64 + 1];
        let mut held = BTreeMap::from([(Payer::Stack, roots.registers.top as u64)]);
        let own_payer = |block: Option<BlockId>| {
            Some(self.payer(block?, linker)).filter(|payer| *payer != Payer::Data)
        };
        let cells = Cell(1).row(roots.live_cells).map(|cell| heap.cell(cell));
        let in_use = [roots.registers.node]
            .into_iter()
            .chain(cells)
            .chain(roots.stack.newest(roots.registers, usize::MAX));
        let read_back = roots
            .handles
            .newest()
            .map(|object| (object, Some(Payer::Machine)));
        // Data on the stack is attributed to the nearest closure above it that has a payer of its own. If
        // there is no such closure, it is attributed to the code that is running.
        let mut nearest =
            own_payer(linker.block_entered_at(roots.registers.next)).unwrap_or(Payer::Stack);
        let mut pending: List<(Ref, Payer)> = List::new(account);
        for (root, holder) in in_use.map(|object| (object, None)).chain(read_back) {
            if root != Ref::NONE {
                nearest = own_payer(linker.blocks.at(heap.resolve(root).1)).unwrap_or(nearest);
            }
            pending.push((root, holder.unwrap_or(nearest)))?;
            while let Some((object, holder)) = pending.pop() {
                budget::tick()?;
                let object = heap.past_indirections(object);
                let (word, bit) = (
                    &mut is_seen[object.index() / 64],
                    1 << (object.index() % 64),
                );
                if heap.is_global(object) || *word & bit != 0 {
                    continue;
                }
                *word |= bit;
                let (header, payer) = (
                    heap.header(object),
                    own_payer(linker.blocks.at(heap.header(object))),
                );
                let (descriptor, payer) = (linker.code.descriptor(header), payer.unwrap_or(holder));
                *held.entry(payer).or_default() += u64::from(descriptor.words);
                // Follow only the first field of a back edge. The second is a weak reference to its knot.
                let references = if header == header::BACK_EDGE {
                    1
                } else {
                    descriptor.references
                };
                for nth in (0..references as usize).rev() {
                    pending.push((heap.field(object, nth), payer))?;
                }
            }
        }
        Ok(held)
    }
}
