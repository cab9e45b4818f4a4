//! Decides which clashes to report, and ranks the sites that may be blamed for them.
//!
//! A site is a *suspect* for a clash if it is on the clash's trail, and no value that passes it fits any use. A
//! clash without a suspect is not reported, and neither is one whose suspects may all be deliberate, such as the
//! text in `["bob", +3]`. The exception is a clash that swapping two arguments mends.
//!
//! In `f 0`, where another call `f +1` works, the sites inside `f` are proven, so only the `0` is a suspect.
//! If every call of `f` clashes, the sites inside `f` explain the most clashes, and one of them is blamed.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::infer::{Inference, SiteRole};
use super::signatures::signature;
use super::solve::{Clash, Solver, Suspicion};
use super::trail::Path;
use crate::syntax::lambda::Written;
use crate::term::{Construct, TreeId};

/// A clash with the sites on its trail, from the value's end on, and those of them that are suspects.
pub struct Case<'a> {
    pub clash: &'a Clash,
    pub sites: Vec<(TreeId, Path)>,
    suspects: Vec<(TreeId, Path)>,
}

/// A site that may be blamed, with the index of its case.
#[derive(Clone, Copy)]
pub struct Suspect {
    pub case: usize,
    pub site: TreeId,
    pub path: Path,
}

/// Returns the clashes that are to be reported, and the others.
pub fn cases<'a>(inference: &'a Inference) -> (Vec<Case<'a>>, Vec<Case<'a>>) {
    let solver = &inference.solver;
    let all = solver.clashes.iter().filter_map(|clash| {
        let mut sites = solver.trails.sites(clash.trail);
        sites.retain(|(site, _)| inference.program.annotations.places.contains_key(site));
        // A partial application that is stored in data may be one of several kinds of payload. Anywhere else it
        // is a mistake even if something calls it, since taking data apart is a call too.
        let is_certain =
            clash.suspicion == Suspicion::Partial && sites.iter().all(|it| !it.1.has_field());
        let is_suspect = |&(site, path): &(TreeId, Path)| {
            is_certain && sites[0] == (site, path) && path.is_empty()
                || !solver.proven.contains(site, path)
                    && (clash.suspicion > Suspicion::Mixed
                        || !solver.weakly_proven.contains(site, path))
        };
        let suspects = Vec::from_iter(sites.iter().copied().filter(is_suspect));
        (!solver.trails.mixes_calls(clash.trail)).then_some(Case {
            clash,
            sites,
            suspects,
        })
    });
    let all = Vec::from_iter(all);
    // Two swapped arguments are both suspects, with values of different kinds. A deliberate mix of kinds hardly
    // ever causes that.
    let mut evidence: FxHashMap<TreeId, (FxHashSet<TreeId>, FxHashSet<&str>)> =
        FxHashMap::default();
    for Case {
        clash, suspects, ..
    } in &all
    {
        for &(site, _) in suspects {
            let (arguments, kinds) = evidence.entry(inference.call_of(site)).or_default();
            arguments.insert(site);
            kinds.insert(&clash.found);
        }
    }
    evidence.retain(|_, (arguments, kinds)| arguments.len() > 1 && kinds.len() > 1);
    let calls_with_pairs = FxHashSet::from_iter(evidence.into_keys());
    all.into_iter().partition(|case| {
        let is_in_pair = |site: TreeId| calls_with_pairs.contains(&inference.call_of(site));
        (case.suspects.iter())
            .any(|&(site, path)| is_in_pair(site) || !inference.may_be_mixed_in(case, site, path))
    })
}

/// Every site of every case, also those through which other values pass and fit.
pub fn all_sites(cases: &[Case]) -> impl Iterator<Item = Suspect> {
    cases.iter().enumerate().flat_map(|(case, it)| {
        (it.sites.iter()).map(move |&(site, path)| Suspect { case, site, path })
    })
}

impl Inference<'_> {
    /// Whether the value at `site` may be mixed on purpose with values of another kind, which do fit its use:
    ///
    /// - It is taken out of data, as by `int-nth +1 ["bob", +3]`.
    /// - It passes one of a list of functions, as in `foldr compose id [show-int, int-length]`.
    /// - It is a text, as an error message is.
    /// - It is one of the results of a recursive function, as in an interpreter.
    ///
    /// An argument of one of the user's functions never is, since the function's other calls show what is wanted.
    fn may_be_mixed_in(&self, case: &Case, site: TreeId, path: Path) -> bool {
        let is_own_argument = path.is_empty()
            && matches!(self.roles[&site], SiteRole::Argument { head, position }
                if self.calls.contains_key(&head) && position < self.parameters_of(head).len());
        let (Some(&(first, _)), Some(&(last, last_path))) = (case.sites.first(), case.sites.last())
        else {
            return false;
        };
        // A clash between a byte and a list is found one level further in, between their items.
        let whole = |path: Path| {
            if case.clash.wholes.is_some() {
                path.outer()
            } else {
                path
            }
        };
        let is_taken_out =
            (case.sites.windows(2)).any(|pair| pair[1].1.field_count() < pair[0].1.field_count());
        let is_from_listed_function = (case.sites.iter()).any(|(site, path)| {
            matches!(self.roles[site], SiteRole::Item) && path.starts_in_function()
        });
        let is_message = matches!(
            self.program.annotations.written.get(&first),
            Some(Written::Text)
        ) && !whole(last_path).has_field();
        let Solver {
            proven,
            recursive_results,
            ..
        } = &self.solver;
        let has_fitting_values =
            proven.contains(last, last_path) || proven.contains(last, whole(last_path));
        case.clash.suspicion == Suspicion::Mixed
            && !is_own_argument
            && (has_fitting_values && (is_taken_out || is_from_listed_function || is_message)
                || recursive_results.contains(last, last_path))
    }

    /// The head of the call that `site` is an argument of, or else `site` itself.
    pub fn call_of(&self, site: TreeId) -> TreeId {
        match self.roles[&site] {
            SiteRole::Argument { head, .. } => head,
            _ => site,
        }
    }

    pub fn name_of(&self, term: TreeId) -> Option<&str> {
        match (
            self.definition_named(term),
            self.program.tree.construct(term),
        ) {
            (Some(number), _) => Some(&self.program.annotations.headings[number].name),
            (_, Construct::Var(binder)) => self.program.tree.name_of(binder),
            _ => None,
        }
    }

    /// The names of the parameters of the definition that `head` names.
    pub fn parameters_of(&self, head: TreeId) -> Vec<&str> {
        let (Some(number), tree) = (self.definition_named(head), &self.program.tree) else {
            return Vec::new();
        };
        let heading = &self.program.annotations.headings[number];
        match signature(&heading.name).filter(|_| self.program.bundled.contains(&number)) {
            Some(known) => known.parameters.clone(),
            None => {
                std::iter::successors(tree.as_lambda(self.program.bindings[number].value), |it| {
                    tree.as_lambda(it.1)
                })
                .take(heading.parameters)
                .map(|(binder, _)| tree.name_of(binder).unwrap_or_default())
                .collect()
            }
        }
    }

    /// 1 if `site` is a variable that is passed for a parameter of its own name, -1 if the parameter of that name
    /// is another one, as in `map list f`, and otherwise 0.
    fn agreement_of_names(&self, site: TreeId) -> i8 {
        let (SiteRole::Argument { head, position }, Some(name)) =
            (self.roles[&site], self.name_of(site))
        else {
            return 0;
        };
        match self.parameters_of(head).iter().position(|it| *it == name) {
            Some(own) if own == position => 1,
            // Names such as `a` and `b` are used for anything.
            Some(_) if name.len() > 1 || name == "f" => -1,
            _ => 0,
        }
    }

    /// Whether `site` is itself a value that is often written by mistake: a literal, or a call that lacks arguments.
    pub fn is_typical_mistake(&self, case: &Case, (site, path): (TreeId, Path)) -> bool {
        let is_written_out = !matches!(self.program.tree.construct(site), Construct::Var(_));
        let is_lambda = self.program.tree.as_lambda(site).is_some()
            && !self.program.annotations.written.contains_key(&site);
        case.clash.suspicion > Suspicion::Mixed
            && case.sites[0] == (site, path)
            && path.is_empty()
            && is_written_out
            && !is_lambda
    }

    /// All suspects, with the likeliest to be a mistake first.
    pub fn ranked_suspects(&self, cases: &[Case]) -> Vec<Suspect> {
        // For each call, the different arguments that are suspects, and the different values that clash there.
        let mut evidence: FxHashMap<TreeId, [FxHashSet<TreeId>; 2]> = FxHashMap::default();
        for case in cases {
            for &(site, _) in &case.suspects {
                let [arguments, origins] = evidence.entry(self.call_of(site)).or_default();
                arguments.insert(site);
                origins.insert(case.sites[0].0);
            }
        }
        // A definition that is also called without any clash is probably right, and the call that clashes is wrong.
        let innocent = self
            .calls
            .iter()
            .filter(|(head, call)| !call.1.is_empty() && !evidence.contains_key(head));
        let trusted = FxHashSet::from_iter(innocent.map(|(_, call)| call.0));
        let mut candidates = Vec::from_iter(cases.iter().enumerate().flat_map(|(nth, case)| {
            (case.suspects.iter().enumerate())
                .map(move |(order, &(site, path))| (nth, case, order, site, path))
        }));
        candidates.sort_by_cached_key(|&(nth, case, order, site, path)| {
            let [arguments, origins] = &evidence[&self.call_of(site)];
            let is_call = matches!(self.roles[&site], SiteRole::Argument { .. });
            (
                self.is_typical_mistake(case, (site, path)),
                -self.agreement_of_names(site),
                (self.calls.get(&self.call_of(site)))
                    .is_some_and(|call| is_call && trusted.contains(&call.0)),
                arguments.len().min(2),
                is_call,
                path.is_empty() || case.clash.wholes.is_some() && path == Path::ITEM,
                origins.len(),
                Reverse(nth),
                order,
            )
        });
        Vec::from_iter(
            (candidates.into_iter().rev()).map(|(case, _, _, site, path)| Suspect {
                case,
                site,
                path,
            }),
        )
    }
}
