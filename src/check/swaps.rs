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

use super::findings::{Suspect, cases};
use super::infer::{Inference, SiteRole};
use super::tuning::TRIAL_WORK;
use crate::error::Result;
use crate::term::TreeId;

/// The arguments at `position` and `position + 1` of the call whose head is `head`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Swap {
    pub head: TreeId,
    pub position: usize,
}

impl Inference<'_> {
    /// Returns the first of `suspects` that can change places with a neighbour so that all `reported` clashes
    /// vanish, and says whether that neighbour is the "next" or the "previous" argument.
    pub fn misplaced(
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
