//! The strongly connected components of a graph, by Robert Tarjan's method, without recursion.

use rustc_hash::FxHashMap;

/// The mark of a node whose component is known.
const DONE: usize = usize::MAX;

/// Those that the `roots` lead to, among the nodes that `is_included` accepts. Each comes after all
/// that it leads to, and otherwise in the order of the roots.
pub fn components<'a>(
    roots: impl IntoIterator<Item = usize>,
    is_included: impl Fn(usize) -> bool,
    edges: impl Fn(usize) -> &'a [usize],
) -> Vec<Vec<usize>> {
    let (mut found, mut unplaced) = (Vec::new(), Vec::new());
    // For each node that has been met: the lowest position in `unplaced` that it leads to.
    let mut lowest: FxHashMap<usize, usize> = FxHashMap::default();
    // The way from the root: each node, its position in `unplaced`, and how many edges it has tried.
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
