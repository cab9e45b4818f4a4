//! The graph that symbolic evaluation works on in place of the heap. Its vertices are the variables, closures
//! and calls that one call of a closure would make. A value that is used twice is one vertex, so the graph
//! keeps sharing.

use std::ops::Range;

use crate::bytecode::BlockId;
use crate::machine::memory::layout::Ref;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolicValue {
    /// An object that is already on the heap. A thunk there is never evaluated, so it counts as an unknown
    /// value.
    Heap(Ref),
    /// A value that exists only in the graph: an unknown argument, or something that a real call would
    /// allocate.
    Vertex(VertexId),
    /// An outlined function, by its index in [`ValueGraph::outlines`]. It becomes a heap object when the
    /// replacement is emitted.
    Outline(usize),
}

impl SymbolicValue {
    pub fn object(self) -> Option<Ref> {
        match self {
            Self::Heap(object) => Some(object),
            _ => None,
        }
    }
}

/// Identifies the body of a lambda, by the index of the vertex for the lambda's first variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LambdaScope(pub u32);

#[derive(Clone)]
pub enum Form {
    Variable,
    /// A closure of the block. Its captures are this range of [`ValueGraph::captures`].
    Closure(BlockId, Range<u32>),
    /// A partial application: a function, one argument, and the number of arguments that are still missing.
    Partial(SymbolicValue, SymbolicValue, u32),
    /// An unknown function applied to an argument. The call cannot be evaluated symbolically, so the fused
    /// code must make it, and must not make it more than once.
    Stuck(SymbolicValue, SymbolicValue),
    /// A thunk that is being evaluated symbolically, like a black hole on the heap.
    Running,
    Evaluated(SymbolicValue),
}

/// The result of evaluating under a function's lambdas. `variables` are the vertices of the new variables
/// that the function was applied to, and `body` is the value that it returned.
#[derive(Clone)]
pub struct Lambda {
    pub variables: Range<u32>,
    pub body: SymbolicValue,
}

impl Lambda {
    pub fn scope(&self) -> LambdaScope {
        LambdaScope(self.variables.start)
    }

    pub fn parameters(&self) -> impl ExactSizeIterator<Item = SymbolicValue> + use<> {
        self.variables
            .clone()
            .map(|id| SymbolicValue::Vertex(VertexId(id)))
    }
}

pub struct Vertex {
    pub form: Form,
    /// The lambda in whose body the original code would allocate this value. The fused code must allocate it
    /// in the same lambda, or it would share different work.
    pub home: LambdaScope,
    /// How often the simplified form refers to this vertex. It is 0 for a vertex that is not part of the
    /// form.
    pub uses: u32,
    /// The function's variables and simplified body, if this vertex is a function and evaluation has gone
    /// under its lambdas.
    pub lambda: Option<Lambda>,
    /// The memoised result of hoisting this vertex onto the heap. It is `None` before hoisting is tried, and
    /// `Some(None)` if hoisting failed, as it does for a vertex that depends on a variable.
    pub hoisted: Option<Option<Ref>>,
}

/// A nest of unevaluated calls that becomes a function of its own. For `next (next rest)`, `body` is the
/// outer call, and `parameters` is `rest`.
pub struct Outline {
    pub parameters: Vec<SymbolicValue>,
    pub body: VertexId,
}

#[derive(Default)]
pub struct ValueGraph {
    pub nodes: Vec<Vertex>,
    pub captures: Vec<SymbolicValue>,
    pub outlines: Vec<Outline>,
}

impl ValueGraph {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.captures.clear();
        self.outlines.clear();
    }

    pub fn add(&mut self, form: Form, home: LambdaScope) -> VertexId {
        self.nodes.push(Vertex {
            form,
            home,
            uses: 0,
            lambda: None,
            hoisted: None,
        });
        VertexId(self.nodes.len() as u32 - 1)
    }

    pub fn node(&self, id: VertexId) -> &Vertex {
        &self.nodes[id.0 as usize]
    }

    pub fn node_mut(&mut self, id: VertexId) -> &mut Vertex {
        &mut self.nodes[id.0 as usize]
    }

    pub fn captured(&self, range: &Range<u32>) -> &[SymbolicValue] {
        &self.captures[range.start as usize..range.end as usize]
    }

    pub fn resolve(&self, value: SymbolicValue) -> SymbolicValue {
        match value {
            SymbolicValue::Vertex(id) if let Form::Evaluated(result) = self.node(id).form => result,
            _ => value,
        }
    }
}
