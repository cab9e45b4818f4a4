//! Finds two arguments that are in the wrong order, by trying the other order.
//!
//! Such a mistake often clashes far from its own line, where other sites look just as guilty. But if the clashes
//! vanish when two neighbouring arguments of one call change places, that call is very likely their cause:
//!
//! ```text
//! go (cons field byte) rest      clashes wherever the list is read, and `cons byte field` clashes nowhere
//! ```
//!
//! Each trial infers the whole program again, so a long program gets few trials, or none.

use rustc_hash::FxHashSet;

use super::infer::{Inference, SiteRole, Swap};
use super::suspects::{Case, Suspect, all_sites, cases};
use super::tuning::TRIAL_WORK;
use crate::error::Result;

impl Inference<'_> {
    /// Looks for an argument whose swap explains all `reported` clashes, or all `unreported` ones if none is
    /// reported. Returns its case, the argument, and which neighbour it is swapped with.
    pub fn swapped_argument<'a>(
        &self,
        reported: &'a [Case<'a>],
        unreported: &'a [Case<'a>],
    ) -> Result<Option<(&'a Case<'a>, Suspect, &'static str)>> {
        let suspects = self.ranked_suspects(reported);
        let (cases, misplaced) = match suspects.first() {
            Some(best) if self.is_typical_mistake(&reported[best.case], (best.site, best.path)) => {
                return Ok(None);
            }
            Some(_) => {
                let sites = suspects.into_iter().chain(all_sites(reported));
                (reported, self.misplaced(sites, reported.len())?)
            }
            None => {
                // A recursive call with swapped arguments has no suspect, since the next call swaps them back.
                let recursive = all_sites(unreported)
                    .filter(|it| self.recursive_heads.contains(&self.call_of(it.site)));
                let sites = self
                    .ranked_suspects(unreported)
                    .into_iter()
                    .chain(recursive);
                (
                    unreported,
                    self.misplaced(sites, self.solver.clashes.len())?,
                )
            }
        };
        Ok(misplaced.map(|(suspect, neighbour)| (&cases[suspect.case], suspect, neighbour)))
    }

    /// Returns the first of `suspects` that can change places with a neighbour so that all `reported` clashes
    /// vanish, and says whether that neighbour is the "next" or the "previous" argument.
    fn misplaced(
        &self,
        suspects: impl Iterator<Item = Suspect>,
        reported: usize,
    ) -> Result<Option<(Suspect, &'static str)>> {
        let mut suspects = suspects.peekable();
        if suspects.peek().is_none() {
            return Ok(None);
        }
        let arguments = FxHashSet::from_iter(self.roles.values().filter_map(|role| match *role {
            SiteRole::Argument { head, position } => Some((head, position)),
            _ => None,
        }));
        let swaps_of = |suspect: Suspect| match self.roles[&suspect.site] {
            SiteRole::Argument { head, position } => {
                let has_next = arguments.contains(&(head, position + 1));
                [
                    has_next.then_some((position, "next")),
                    position.checked_sub(1).map(|it| (it, "previous")),
                ]
                .map(|it| it.map(|(position, side)| (Swap { head, position }, suspect, side)))
            }
            _ => [None, None],
        };
        let mut tried = FxHashSet::default();
        let swaps = suspects.flat_map(swaps_of).flatten();
        let trials = TRIAL_WORK / self.work_done.max(1);
        for (swap, suspect, side) in swaps.filter(|it| tried.insert(it.0)).take(trials) {
            let trial = Inference::of_whole(self.program, Some(swap))?;
            // The clashes must be gone because the values now fit, and not because they get lost on the way or
            // the inference is given up.
            if trial.solver.clashes.len() + reported <= self.solver.clashes.len()
                && trial.solver.proven.site_count() >= self.solver.proven.site_count()
                && trial.abandoned <= self.abandoned
                && cases(&trial).0.is_empty()
            {
                return Ok(Some((suspect, side)));
            }
        }
        Ok(None)
    }
}
