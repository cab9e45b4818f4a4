//! Type schemes: a definition's flow graph, cut down to what its users can affect or see.
//!
//! Each use of the definition gets a copy of the scheme, so that `length` can take integers here and texts
//! there. That is let-polymorphism. A scheme keeps the values that can flow out of the definition, and the uses
//! that its arguments can reach, and leaves out the variables in between. In `f x = g (h x)`, only the uses that
//! `x` reaches and the values that `g` returns remain.
//!
//! A scheme that would be too large is cut off breadth first. What lies beyond becomes unknown.

use std::collections::VecDeque;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::flow::{Edge, FlowGraph, Node, NodeId, Side};
use super::solve::{ESCAPE, Solver, UNKNOWN};
use super::trail::Trails;
use super::tuning::{SCHEME_BOUNDS, SCHEME_NODES, SEARCHED_VARIABLES};

/// The nodes below this number are the same in every graph, and are not copied.
pub const FIRST_OWN: NodeId = 4;

pub struct Scheme {
    /// The first of these has the number [`FIRST_OWN`].
    pub nodes: Vec<Node>,
    pub root: Edge,
}

impl Scheme {
    pub fn constant(node: NodeId) -> Self {
        Self {
            nodes: Vec::new(),
            root: node.into(),
        }
    }

    /// Adds a copy of the scheme to the solver's graph, and returns the copy's root.
    pub fn instantiate(&self, solver: &mut Solver) -> Edge {
        let Some(work) = solver.work.checked_sub(self.nodes.len()) else {
            solver.work = 0;
            return UNKNOWN.into();
        };
        solver.work = work;
        let shift = solver.graph.0.len() as NodeId - FIRST_OWN;
        let moved = |node: NodeId| if node < FIRST_OWN { node } else { node + shift };
        for node in &self.nodes {
            let mut copy = node.clone();
            copy.visit_children(|child, _| *child = moved(*child));
            solver.graph.add(copy);
        }
        Edge {
            node: moved(self.root.node),
            ..self.root
        }
    }

    /// The scheme for the values of `root`.
    pub fn of(solver: &mut Solver, root: Edge) -> Self {
        let Solver { graph, trails, .. } = solver;
        let sources = sources(graph, root.node);
        let mut builder = SchemeBuilder {
            graph,
            trails,
            sources,
            numbers: FxHashMap::with_capacity_and_hasher(SCHEME_NODES, FxBuildHasher),
            reached: FxHashSet::with_capacity_and_hasher(SCHEME_NODES, FxBuildHasher),
            nodes: Vec::new(),
            queue: VecDeque::new(),
        };
        let node = builder.number(root.node, Some(Side::Value));
        while let Some((node, side)) = builder.queue.pop_front() {
            builder.copy(node, side);
        }
        Self {
            nodes: builder.nodes,
            root: Edge { node, ..root },
        }
    }
}

/// The variables whose values can be seen from `root`. These must stay in the scheme.
fn sources(graph: &mut FlowGraph, root: NodeId) -> FxHashSet<NodeId> {
    let mut seen = FxHashSet::with_capacity_and_hasher(SCHEME_NODES, FxBuildHasher);
    let mut pending = vec![(root, Side::Value)];
    while let Some((node, side)) = pending.pop() {
        if seen.insert((node, side)) {
            let is_variable = matches!(graph[node], Node::Variable { .. });
            graph.0[node as usize].visit_children(|child, own| match own {
                Some(own) => pending.extend((!is_variable || own == side).then_some((*child, own))),
                None => pending.extend([(*child, Side::Value), (*child, Side::Use)]),
            });
        }
    }
    seen.into_iter()
        .filter_map(|(node, side)| (side == Side::Value).then_some(node))
        .collect()
}

struct SchemeBuilder<'a> {
    graph: &'a FlowGraph,
    trails: &'a mut Trails,
    sources: FxHashSet<NodeId>,
    /// The number in the scheme of each node of `graph` that is being copied.
    numbers: FxHashMap<NodeId, NodeId>,
    reached: FxHashSet<(NodeId, Side)>,
    nodes: Vec<Node>,
    queue: VecDeque<(NodeId, Side)>,
}

impl SchemeBuilder<'_> {
    /// The number in the scheme for `node`, which is reached from `side`, or from both sides.
    fn number(&mut self, node: NodeId, side: Option<Side>) -> NodeId {
        if node < FIRST_OWN {
            return node;
        }
        // A two-way part must stay a variable.
        if self.nodes.len() >= SCHEME_NODES
            && !self.numbers.contains_key(&node)
            && let Some(side) = side
        {
            return if side == Side::Value { UNKNOWN } else { ESCAPE };
        }
        for own in [Side::Value, Side::Use] {
            if side.is_none_or(|side| side == own) && self.reached.insert((node, own)) {
                self.queue.push_back((node, own));
            }
        }
        *self.numbers.entry(node).or_insert_with(|| {
            self.nodes.push(Node::variable());
            FIRST_OWN + self.nodes.len() as NodeId - 1
        })
    }

    fn copy(&mut self, node: NodeId, side: Side) {
        let position = (self.numbers[&node] - FIRST_OWN) as usize;
        let Node::Variable { values, .. } = &self.graph[node] else {
            let mut copy = self.graph[node].clone();
            copy.visit_children(|child, side| *child = self.number(*child, side));
            self.nodes[position] = copy;
            return;
        };
        let mut edges = match side {
            Side::Value => values.clone(),
            Side::Use => uses_of(self.graph, self.trails, node, |it| {
                self.sources.contains(&it)
            }),
        };
        self.thin_out(&mut edges, side);
        for edge in &mut edges {
            edge.node = self.number(edge.node, Some(side));
        }
        match (&mut self.nodes[position], side) {
            (Node::Variable { values, .. }, Side::Value) => *values = edges,
            (Node::Variable { uses, .. }, Side::Use) => *uses = edges,
            _ => {}
        }
    }

    /// Keeps only the first of the `edges` that lead to the same kind without parts, such as two uses as an
    /// integer, and at most [`SCHEME_BOUNDS`] in all.
    fn thin_out(&mut self, edges: &mut Vec<Edge>, side: Side) {
        // Each kind that has been seen, with the index of its edge among those that are kept.
        let mut kinds = Vec::new();
        for edge in std::mem::take(edges) {
            let kind = match &self.graph[edge.node] {
                Node::Named {
                    kind,
                    parts,
                    constant,
                } if parts.is_empty() => Some((kind, Some(constant))),
                Node::Expect { kind, parts, .. } if parts.is_empty() => Some((kind, None)),
                _ => None,
            };
            if let Some(&(_, nth)) = kinds.iter().find(|(known, _)| Some(*known) == kind) {
                let kept: &mut Edge = &mut edges[nth];
                kept.trail = self.trails.standing_for(kept.trail, edge.trail);
            } else {
                kinds.extend(kind.map(|kind| (kind, edges.len())));
                edges.push(edge);
            }
        }
        if edges.len() > SCHEME_BOUNDS {
            edges.truncate(SCHEME_BOUNDS);
            edges.push(if side == Side::Value { UNKNOWN } else { ESCAPE }.into());
        }
    }
}

/// The uses that the values of `variable` reach, nearest first. The search does not go past a variable for which
/// `stops` is true, and lists that variable instead.
pub fn uses_of(
    graph: &FlowGraph,
    trails: &mut Trails,
    variable: NodeId,
    stops: impl Fn(NodeId) -> bool,
) -> Vec<Edge> {
    let mut seen = FxHashSet::with_capacity_and_hasher(SCHEME_BOUNDS, FxBuildHasher);
    seen.insert(variable);
    let mut found = Vec::new();
    let mut queue = VecDeque::from([Edge::from(variable)]);
    while let Some(Edge { node, trail }) = queue.pop_front() {
        match &graph[node] {
            Node::Variable { uses, .. } if node == variable || !stops(node) => {
                for edge in uses
                    .iter()
                    .take(SEARCHED_VARIABLES.saturating_sub(seen.len()))
                {
                    if seen.insert(edge.node) {
                        queue.push_back(Edge {
                            trail: trails.join(trail, edge.trail),
                            ..*edge
                        });
                    }
                }
            }
            _ => found.push(Edge { node, trail }),
        }
    }
    found
}
