//! Where a run's steps and allocation go, and what holds its heap.
//!
//! Steps and allocation follow from how often each block has run. For the heap, a *census* now and then
//! walks all that is alive. A closure counts for its own definition. Data has no code of its own, so it
//! counts for the first closure that is found to lead to it.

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

/// The next census is due after as many steps and allocated words as one part in so many of the words
/// that the last one found. That bounds its share of the time, and how much of a peak can be missed.
const CENSUS_SHARE: u64 = 4;

/// What a cost is put down to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Payer {
    Definition(u32),
    /// Pairs, booleans and the like, whose code all definitions share.
    Data,
    /// The arithmetic that the machine does in place of the standard library.
    Primitives,
    Fused,
    /// What only the stack holds, and the stack itself.
    Stack,
    /// Reading the result, and calls with too few arguments.
    Machine,
}

#[derive(Clone, Copy, Default)]
pub struct Costs {
    pub steps: u64,
    pub allocated_bytes: u64,
    /// At the largest census.
    pub held_bytes: u64,
}

pub struct Profiler {
    origins: Arc<[Option<u32>]>,
    /// The steps and allocated words from which the next census is due.
    due: u64,
    /// The words that each held at the largest census.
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

    /// `steps` are those of the whole run.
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

    /// Takes a census if one is due after so much `work`, and if there is memory for it.
    pub fn look(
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
        // Even a census that finds little has a bit to clear for each word of the heap.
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
        // Data on the stack counts for the code that is running, or for the nearest closure above it.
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
                // A back edge does not keep its knot alive.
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
