//! Turns a set of definitions, in any order and perhaps mutually recursive, into one term of nested `let`s.
//! This is dependency analysis, followed by the elimination of mutual recursion.
//!
//! Each definition becomes a `let` that is inside the `let`s of the definitions that it uses. Definitions
//! that use each other form a *group*: a strongly connected component. A group has two possible encodings.
//!
//! *Nesting* (Bekić's method) makes one member recursive, and defines the other members inside it. Any of the
//! others that the rest of the program needs are then defined a second time, after it. The compiler sees only
//! plain recursion.
//!
//! ```text
//! even = \n.… odd …
//! odd  = \n.… even …      becomes      let even = fix even.\n.let odd = \n.… even … in … odd …
//! even 7                               in even 7
//! ```
//!
//! Nesting is not used if it would copy too much code, or if a member is not a function, because copying that
//! member would repeat its work. The group then becomes one recursive *tuple*, and each member is selected
//! from the tuple, which makes calls a little slower.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::components::components;
use super::{Binder, Tree, TreeId};

/// Nesting a group of mutually recursive functions may add copies of up to this many times the group's own
/// size. That is enough for eight functions that all call each other.
const MAX_COPY_FACTOR: usize = 16;
/// The most nodes that nesting one group of mutually recursive functions may add as copies, however large the
/// group is.
const MAX_COPIED_NODES: usize = 1 << 20;
/// The most functions of one group that may be nested inside each other. It bounds the recursion of
/// `Arranger::nest`.
const MAX_NESTING: usize = 64;

/// One definition, `binder = value`. Bindings refer to each other by their positions in a list of bindings.
pub struct Binding {
    pub binder: Binder,
    pub value: TreeId,
    /// The positions of the bindings that `value` mentions, sorted and without duplicates.
    pub uses: Vec<usize>,
}

/// Returns the positions in `uses`, and the positions of all `bindings` that those use, directly or
/// indirectly.
pub fn needed_by(uses: &[usize], bindings: &[Binding]) -> FxHashSet<usize> {
    let groups = components(uses.iter().copied(), |_| true, |nth| &bindings[nth].uses);
    groups.into_iter().flatten().collect()
}

impl Tree {
    /// Wraps `term` in `let`s: for the bindings that it mentions, whose positions are `uses`; for the
    /// bindings in the range `kept`; and for every binding that any of these need.
    ///
    /// The `kept` bindings stay in their order as far as their dependencies allow. They are defined even if
    /// they are unused, except for a mutually recursive group of which no member is used.
    pub fn within(
        &mut self,
        bindings: &[Binding],
        kept: Range<usize>,
        uses: &[usize],
        term: TreeId,
    ) -> TreeId {
        let mut arranger = Arranger {
            tree: self,
            bindings,
            allowance: 0,
        };
        let groups = arranger.groups(kept.chain(uses.iter().copied()), |_| true);
        arranger.outermost(&groups, uses, term)
    }

    /// Returns the value of `bindings[nth]`, wrapped in `let`s for all the bindings that it needs.
    pub fn value_among(&mut self, bindings: &[Binding], nth: usize) -> TreeId {
        let mut arranger = Arranger {
            tree: self,
            bindings,
            allowance: 0,
        };
        let mut groups = arranger.groups([nth], |_| true);
        if groups.pop_if(|own| own.len() == 1).is_some() {
            let value = arranger.single_value(nth);
            return arranger.outermost(&groups, &bindings[nth].uses, value);
        }
        let name = arranger.tree.var(bindings[nth].binder);
        arranger.outermost(&groups, &[nth], name)
    }
}

struct Arranger<'a> {
    tree: &'a mut Tree,
    bindings: &'a [Binding],
    /// How many more nodes [`nest`](Self::nest) may write for the current group before it gives up.
    allowance: usize,
}

/// A way to define a group of mutually recursive bindings around a term. The arguments are the arranger, the
/// group, the members that the term needs, and the term. It returns `None` if it gives up.
type Encoding<'a, 'e> = &'e dyn Fn(&mut Arranger<'a>, &[usize], &[usize], TreeId) -> Option<TreeId>;

impl<'a> Arranger<'a> {
    fn groups(
        &self,
        roots: impl IntoIterator<Item = usize>,
        is_included: impl Fn(usize) -> bool,
    ) -> Vec<Vec<usize>> {
        components(roots, is_included, |nth| &self.bindings[nth].uses)
    }

    fn size(&self, nth: usize) -> usize {
        self.tree.size(self.bindings[nth].value) as usize
    }

    /// The value of `bindings[nth]`, under a fixed point if it mentions itself.
    fn single_value(&mut self, nth: usize) -> TreeId {
        let Binding {
            binder,
            value,
            uses,
        } = &self.bindings[nth];
        match uses.binary_search(&nth) {
            Ok(_) => self.tree.recursive(*binder, *value),
            Err(_) => *value,
        }
    }

    /// Wraps `scope` in definitions for the `groups`, with the last group innermost. `uses` lists the
    /// bindings that `scope` mentions. A group of several members is defined by `encode`; if that gives up,
    /// returns `None`.
    fn wrap(
        &mut self,
        groups: &[Vec<usize>],
        uses: &[usize],
        mut scope: TreeId,
        encode: Encoding<'a, '_>,
    ) -> Option<TreeId> {
        let mut needed: FxHashSet<usize> = uses.iter().copied().collect();
        for group in groups.iter().rev() {
            let entries: Vec<usize> = group
                .iter()
                .copied()
                .filter(|nth| needed.contains(nth))
                .collect();
            scope = match group[..] {
                [nth] => {
                    let value = self.single_value(nth);
                    self.tree.bind(self.bindings[nth].binder, value, scope)
                }
                _ if entries.is_empty() => continue,
                _ => encode(self, group, &entries, scope)?,
            };
            needed.extend(group.iter().flat_map(|nth| &self.bindings[*nth].uses));
        }
        Some(scope)
    }

    /// Wraps `scope` in definitions for the `groups`, nesting each group where possible and otherwise making
    /// it a tuple.
    fn outermost(&mut self, groups: &[Vec<usize>], uses: &[usize], scope: TreeId) -> TreeId {
        let encode: Encoding<'a, '_> = &|this, group, entries, scope| {
            let size: usize = group.iter().map(|nth| this.size(*nth)).sum();
            this.allowance = size + size.saturating_mul(MAX_COPY_FACTOR).min(MAX_COPIED_NODES);
            let is_function =
                |nth: &usize| this.tree.as_lambda(this.bindings[*nth].value).is_some();
            let nested = group
                .iter()
                .all(is_function)
                .then(|| this.nest(group, entries, scope, 0));
            Some(
                nested
                    .flatten()
                    .unwrap_or_else(|| this.tuple(group, entries, scope)),
            )
        };
        self.wrap(groups, uses, scope, encode)
            .expect("a tuple always serves")
    }

    /// Defines `group` around `scope` by making one member recursive and defining the others inside that
    /// member. `entries` are the members that `scope` needs. Returns `None` if the copies are too large or
    /// nest too deeply.
    fn nest(
        &mut self,
        group: &[usize],
        entries: &[usize],
        scope: TreeId,
        depth: usize,
    ) -> Option<TreeId> {
        if depth == MAX_NESTING {
            return None;
        }
        let first = match *entries {
            [only] => only,
            _ => self.most_connected(group),
        };
        self.allowance = self.allowance.checked_sub(self.size(first))?;
        let with_others = |this: &mut Self, uses: &[usize], scope: TreeId| {
            let is_other = |nth: usize| nth != first && group.binary_search(&nth).is_ok();
            let groups = this.groups(uses.iter().copied(), is_other);
            let singles = groups.iter().filter(|group| group.len() == 1);
            let size = singles.map(|group| this.size(group[0])).sum();
            this.allowance = this.allowance.checked_sub(size)?;
            this.wrap(&groups, uses, scope, &|this, group, entries, scope| {
                this.nest(group, entries, scope, depth + 1)
            })
        };
        // The other members are defined inside the lambdas of `first`, as in `\n.let other = … in body`, so
        // that the value of `first` still starts with a lambda and the compiler sees a function.
        let Binding {
            binder,
            value,
            uses,
        } = &self.bindings[first];
        let (mut parameters, mut body) = (Vec::new(), *value);
        while let Some((parameter, rest)) = self.tree.as_lambda(body) {
            parameters.push(parameter);
            body = rest;
        }
        let body = with_others(self, uses, body)?;
        let function = (parameters.into_iter().rev())
            .fold(body, |body, parameter| self.tree.lam(parameter, body));
        let (value, scope) = (
            self.tree.recursive(*binder, function),
            with_others(self, entries, scope)?,
        );
        Some(self.tree.bind(*binder, value, scope))
    }

    /// Guesses which member of `group` lies on the most cycles of calls: the one with the largest product of
    /// incoming and outgoing edges within the group.
    fn most_connected(&self, group: &[usize]) -> usize {
        let mut degrees: FxHashMap<usize, [usize; 2]> = FxHashMap::default();
        for &user in group {
            for &used in &self.bindings[user].uses {
                if used != user && group.binary_search(&used).is_ok() {
                    degrees.entry(user).or_default()[0] += 1;
                    degrees.entry(used).or_default()[1] += 1;
                }
            }
        }
        let ways_through = |nth: &usize| degrees[nth][0].saturating_mul(degrees[nth][1]);
        group
            .iter()
            .copied()
            .max_by_key(ways_through)
            .expect("a group has members")
    }

    /// Defines `group` around `scope` as one recursive tuple, from which the members in `entries` are
    /// selected. The tuple is a balanced tree of pairs, so that the code that selects its members is linear
    /// in their number.
    fn tuple(&mut self, group: &[usize], entries: &[usize], scope: TreeId) -> TreeId {
        let name = self.tree.binder();
        let (whole, pairs) = (self.tree.var(name), self.pairs(group));
        let inside = self.take_apart(whole, group, group, pairs);
        let value = self.tree.recursive(name, inside);
        self.take_apart(value, group, entries, scope)
    }

    fn pairs(&mut self, members: &[usize]) -> TreeId {
        if let [only] = *members {
            let Binding { binder, value, .. } = self.bindings[only];
            return self.tree.with_site_of(binder, value);
        }
        let (left, right) = members.split_at(members.len() / 2);
        let halves = [left, right].map(|half| self.pairs(half));
        self.tree.tuple(&halves)
    }

    /// Wraps `scope` in a `let` for each of the `wanted` members, which selects that member from `tuple`.
    /// `tuple` is the tree of pairs that holds all the `members`.
    fn take_apart(
        &mut self,
        tuple: TreeId,
        members: &[usize],
        wanted: &[usize],
        mut scope: TreeId,
    ) -> TreeId {
        match *members {
            _ if wanted.is_empty() => return scope,
            [only] => return self.tree.bind(self.bindings[only].binder, tuple, scope),
            _ => {}
        }
        let (left, right) = members.split_at(members.len() / 2);
        let (wanted_left, wanted_right) =
            wanted.split_at(wanted.partition_point(|nth| *nth < right[0]));
        let name = self.tree.binder();
        for (is_left, members, wanted) in [(true, left, wanted_left), (false, right, wanted_right)]
        {
            let (pair, chooser) = (self.tree.var(name), self.tree.boolean(is_left));
            let half = self.tree.app(pair, chooser);
            scope = self.take_apart(half, members, wanted, scope);
        }
        self.tree.bind(name, tuple, scope)
    }
}
