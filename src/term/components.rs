//! Finds the strongly connected components of a directed graph by Tarjan's algorithm, without recursion.

use rustc_hash::FxHashMap;

/// The entry in `lowest` for a node whose component is complete.
const DONE: usize = usize::MAX;

/// Returns the strongly connected components that can be reached from `roots`, ignoring every node that
/// `is_included` rejects. `edges` gives a node's successors.
///
/// A component comes after every component that it has an edge to, and otherwise they follow the order of
/// `roots`. The nodes of each component are sorted. With edges 0→1, 1→2 and 2→1, the result is
/// `[[1, 2], [0]]`.
pub fn components<'a>(
    roots: impl IntoIterator<Item = usize>,
    is_included: impl Fn(usize) -> bool,
    edges: impl Fn(usize) -> &'a [usize],
) -> Vec<Vec<usize>> {
    let (mut found, mut unplaced) = (Vec::new(), Vec::new());
    // Tarjan's low-link: for each visited node, the lowest position that it is known to lead to in
    // `unplaced`, the stack of nodes that have no component yet.
    let mut lowest: FxHashMap<usize, usize> = FxHashMap::default();
    // The stack of the depth-first search. Each entry is a node, its position in `unplaced`, and how many of
    // its edges have been followed.
    let mut way: Vec<(usize, usize, usize)> = Vec::new();
    let mut roots = roots.into_iter();
    loop {
        let next = match way.last_mut() {
            None => match roots.next() {
                Some(root) => root,
                None => return found,
            },
            Some((node, _, tried)) if let Some(&next) = edges(*node).get(*tried) => {
                *tried += 1;
                next
            }
            Some(&mut (node, position, _)) => {
                way.pop();
                if lowest[&node] == position {
                    let mut component = unplaced.split_off(position);
                    lowest.extend(component.iter().map(|member| (*member, DONE)));
                    component.sort_unstable();
                    found.push(component);
                }
                node
            }
        };
        match (lowest.get(&next).copied(), way.last()) {
            (Some(reached), Some((node, ..))) => {
                lowest.insert(*node, lowest[node].min(reached));
            }
            (None, _) if is_included(next) => {
                lowest.insert(next, unplaced.len());
                way.push((next, unplaced.len(), 0));
                unplaced.push(next);
            }
            _ => {}
        }
    }
}
