//! Finds a dropped argument where the flow analysis cannot: in a call that should give data of no named type.
//!
//! Such data is only a function, so a partial application fits wherever the data does. The other calls in the
//! program can show the mistake instead:
//!
//! ```text
//! node key (merge a) left        `merge` has two parameters, and every other call gives both;
//! node key (merge b c) left      another call of `node` has a whole call of `merge`, or data, in the same place
//! ```

use rustc_hash::FxHashMap;

use super::flow::Node;
use super::infer::{Inference, SiteRole};
use super::scheme::FIRST_OWN;
use super::signatures::signature;
use crate::error::printable;
use crate::message::Message;
use crate::term::TreeId;

impl Inference<'_> {
    /// Whether the top-level definition `number` is hand-written data with several cases, or makes such data.
    fn is_constructor(&self, number: usize, arguments: usize) -> bool {
        let Some(scheme) = &self.schemes[number] else {
            return false;
        };
        let node_at = |node: u32| scheme.nodes.get(node.checked_sub(FIRST_OWN)? as usize);
        let result_of = |node: &&Node| match node {
            Node::Lambda { result, .. } => node_at(result.node),
            _ => None,
        };
        let result = std::iter::successors(node_at(scheme.root.node), result_of).nth(arguments);
        matches!(result, Some(Node::Data { choice, .. }) if choice.cases > 1)
    }

    /// Whether the top-level definition `number` is one of the library's, and gives a boolean or an ordering, or is `if`.
    fn is_choice(&self, number: usize) -> bool {
        let known = signature(&self.program.annotations.headings[number].name)
            .filter(|_| self.program.bundled.contains(&number));
        known.is_some_and(|it| {
            ["Boolean", "Ordering", "Boolean -> a -> a -> a"]
                .iter()
                .any(|end| it.text.ends_with(end))
        })
    }

    pub fn short_calls(&self) -> Vec<Message> {
        let annotations = &self.program.annotations;
        // For each definition, how many mentions give all its parameters, and how many give fewer.
        let mut counts: FxHashMap<usize, [usize; 2]> = FxHashMap::default();
        // For each parameter of each definition, the arguments that it is given.
        let mut given: FxHashMap<(usize, usize), Vec<TreeId>> = FxHashMap::default();
        let is_short = |(number, arguments): &(usize, Vec<TreeId>)| {
            arguments.len() < annotations.headings[*number].parameters
        };
        for call @ (number, arguments) in self.calls.values() {
            counts.entry(*number).or_default()[usize::from(is_short(call))] += 1;
            for (position, argument) in arguments
                .iter()
                .enumerate()
                .take(annotations.headings[*number].parameters)
            {
                given
                    .entry((*number, position))
                    .or_default()
                    .push(*argument);
            }
        }
        let mut found = Vec::new();
        // The branches of a choice, as in `if test (merge a b) (merge b)`, are evidence for each other too.
        let mut branches: FxHashMap<TreeId, Vec<TreeId>> = FxHashMap::default();
        for (&site, role) in &self.roles {
            if let SiteRole::Argument { head, .. } = *role
                && self
                    .definition_named(head)
                    .is_none_or(|it| self.is_choice(it))
            {
                branches.entry(head).or_default().push(site);
            }
        }
        for arguments in given.values().chain(branches.values()) {
            let calls = Vec::from_iter(
                arguments
                    .iter()
                    .filter_map(|it| Some((*it, self.calls.get(&self.spine(*it).0)?))),
            );
            let mut short = calls.iter().filter(|(_, call)| is_short(call));
            let (Some((site, (number, own))), None) = (short.next(), short.next()) else {
                continue;
            };
            let is_evidence = |call: &(usize, Vec<TreeId>)| {
                !is_short(call) && (call.0 == *number || self.is_constructor(call.0, call.1.len()))
            };
            if !own.is_empty()
                && matches!(counts[number], [whole, 1] if whole > 0)
                && calls.iter().any(|(_, call)| is_evidence(call))
            {
                found.extend(
                    annotations
                        .places
                        .get(site)
                        .map(|place| (*place, *number, own.len())),
                );
            }
        }
        found.sort_unstable();
        found.dedup();
        let worded = |(place, number, count): (usize, usize, usize)| {
            let heading = &annotations.headings[number];
            let (name, parameters) = (&heading.name, heading.parameters);
            let text = format!(
                "`{name}` wants {parameters} arguments, and this gives it {count}, so this is a function where other calls pass data"
            );
            annotations.locate(place, printable(&text))
        };
        found
            .into_iter()
            .take(super::tuning::MAX_FINDINGS)
            .map(worded)
            .collect()
    }
}
