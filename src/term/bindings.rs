//! Definitions in any order, and mutually recursive ones, as one plain term.
//!
//! Each definition becomes a `let` inside those that it uses. Definitions that use each other are a
//! *group*. A group of functions is *nested*: one of them is made recursive, with the others defined
//! inside it, and once more after it as far as they are needed there. The compiler then sees nothing
//! but plain recursion. Where that would copy too much, or would copy a value that is no function and
//! so repeat its work, the group is one recursive *tuple* instead, whose calls cost a little more.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::components::components;
use super::{Binder, Tree, TreeId};

/// Nodes that the copies may have, as a multiple of the group's own: enough for eight functions that
/// all call each other.
const MAX_COPY_FACTOR: usize = 16;
/// The same in nodes, for a huge group.
const MAX_COPIED_NODES: usize = 1 << 20;
/// Functions that may be nested in each other. This bounds the recursion here.
const MAX_NESTING: usize = 64;

pub struct Binding {
    pub binder: Binder,
    pub value: TreeId,
    /// The positions of the bindings that the value mentions, in order, and each once.
    pub uses: Vec<usize>,
}

/// The positions of the bindings that those in `uses` lead to, themselves too.
pub fn needed_by(uses: &[usize], bindings: &[Binding]) -> FxHashSet<usize> {
    let groups = components(uses.iter().copied(), |_| true, |nth| &bindings[nth].uses);
    groups.into_iter().flatten().collect()
}

impl Tree {
    /// `term`, which mentions the bindings in `uses`, inside those, the `kept` ones, and all that they need.
    /// The kept ones stay in their order if they can.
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

    /// The value of one binding, inside those that it needs.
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
    /// Nodes that nesting the present group may still write.
    allowance: usize,
}

/// Wraps a scope in a group, of which it needs these members, unless that is not to be done.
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

    /// Wraps `scope`, which mentions `uses`, in the groups, the last one innermost.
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
        // The others go under its parameters, so that it is still plainly a function.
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

    /// The member that probably lies on the most circles.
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

    /// The tuple is a balanced tree of pairs, so that its selectors take no more room than it does.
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
            return self.tree.marked_like(binder, value);
        }
        let (left, right) = members.split_at(members.len() / 2);
        let halves = [left, right].map(|half| self.pairs(half));
        self.tree.tuple(&halves)
    }

    /// Binds the `wanted` members to their parts of `tuple`, around `scope`.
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
