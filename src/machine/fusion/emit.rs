//! Code generation for fusion: turns a simplified form into blocks of bytecode, by lambda lifting.
//!
//! ```text
//! simplified form   \x.let t = f x in \y.g t y
//! outer block       takes x, makes the thunk t, makes the inner closure, and enters it
//! inner block       captures g and t, takes y, and calls g t y
//! ```
//!
//! **No work is repeated**: each vertex is allocated once, in the same lambda as in the original code. Above,
//! `t` stays outside `\y`, so all calls of the inner closure share it, as they did before.
//!
//! The functions here recurse as deep as the form is nested, which `MAX_CLOSURES` keeps small.

use super::graph::{
    Form, Lambda, LambdaScope, Outline, SymbolicValue, ValueGraph, Vertex, VertexId,
};
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::machine::code::Linker;

/// A new block, and the values that a closure of that block must capture, in order.
pub type Emitted = (BlockId, Vec<SymbolicValue>);

/// A slot of the block that is being built. Slots cannot be numbered until the block is finished, because
/// captures come before parameters, and more captures may still be found.
#[derive(Clone, Copy)]
enum Slot {
    Itself,
    Capture(usize),
    /// An index into the block's parameters, followed by the closures that the block makes.
    Own(usize),
}

/// A block that is being built.
struct Body<'a, 'p> {
    graph: &'a ValueGraph,
    linker: &'a mut Linker<'p>,
    scope: LambdaScope,
    /// True for the block of a lambda, which allocates every vertex whose home is `scope`. False for a thunk
    /// or an outlined function, which allocates only the vertices that have one use, and captures the shared
    /// ones.
    owns_scope: bool,
    slots: Vec<(SymbolicValue, Slot)>,
    captures: Vec<SymbolicValue>,
    arity: usize,
    made: Vec<(BlockId, Vec<Slot>)>,
}

/// Emits the block for `lambda`. `itself` is the value that the block's closure stands for, so a recursive
/// reference to it uses the closure's own slot. Returns `None` if the code would be too large.
pub fn lambda(
    graph: &ValueGraph,
    linker: &mut Linker,
    lambda: &Lambda,
    itself: SymbolicValue,
) -> Option<Emitted> {
    let (mut parameters, mut lambda): (Vec<SymbolicValue>, _) =
        (lambda.parameters().collect(), lambda);
    while let Some(inner) = joins_inner(graph, lambda) {
        parameters.extend(inner.parameters());
        lambda = inner;
    }
    let mut body = Body::new(graph, linker, lambda.scope(), parameters.into_iter());
    body.owns_scope = true;
    body.slots.push((itself, Slot::Itself));
    body.finish(lambda.body, Vec::new())
}

/// If the body of `lambda` is another lambda and the two can be one block, returns the inner lambda:
/// `\x.\y.B` becomes `\x y.B`. They cannot be joined if the outer lambda allocates something that calls of
/// the inner one share. Nor can they if the outer lambda ignores an argument, which a hoisted partial
/// application would then keep alive.
fn joins_inner<'a>(graph: &'a ValueGraph, lambda: &Lambda) -> Option<&'a Lambda> {
    let SymbolicValue::Vertex(id) = lambda.body else {
        return None;
    };
    let (body, scope) = (graph.node(id), lambda.scope());
    let inner = body
        .lambda
        .as_ref()
        .filter(|_| body.uses == 1 && body.home == scope)?;
    let is_own = |node: &&Vertex| node.home == scope && !std::ptr::eq(*node, body);
    let mut own = graph.nodes[scope.0 as usize..].iter().filter(is_own);
    own.all(|node| matches!(node.form, Form::Variable) == (node.uses > 0))
        .then_some(inner)
}

pub fn outline(graph: &ValueGraph, linker: &mut Linker, outline: &Outline) -> Option<Emitted> {
    let parameters = outline.parameters.iter().copied();
    Body::new(graph, linker, graph.node(outline.body).home, parameters)
        .finish(SymbolicValue::Vertex(outline.body), Vec::new())
}

impl<'a, 'p> Body<'a, 'p> {
    fn new(
        graph: &'a ValueGraph,
        linker: &'a mut Linker<'p>,
        scope: LambdaScope,
        parameters: impl ExactSizeIterator<Item = SymbolicValue>,
    ) -> Self {
        Self {
            graph,
            linker,
            scope,
            owns_scope: false,
            arity: parameters.len(),
            slots: parameters.zip((0..).map(Slot::Own)).collect(),
            captures: Vec::new(),
            made: Vec::new(),
        }
    }

    fn known(&self, value: SymbolicValue) -> Option<Slot> {
        let found = self.slots.iter().find(|(known, _)| *known == value);
        found.map(|(_, slot)| *slot)
    }

    fn is_private(&self, id: VertexId) -> bool {
        let node = self.graph.node(id);
        node.home == self.scope && node.uses == 1 && !matches!(node.form, Form::Variable)
    }

    /// Returns the slot that holds `value`. On first use, the value is allocated by this block if it belongs
    /// here, and is otherwise added to the captures.
    fn slot(&mut self, value: SymbolicValue) -> Option<Slot> {
        let value = self.graph.resolve(value);
        if let Some(slot) = self.known(value) {
            return Some(slot);
        }
        let slot = match value {
            SymbolicValue::Vertex(id)
                if self.is_private(id)
                    || self.owns_scope && self.graph.node(id).home == self.scope =>
            {
                self.make(id)?
            }
            _ => {
                self.captures.push(value);
                Slot::Capture(self.captures.len() - 1)
            }
        };
        self.slots.push((value, slot));
        Some(slot)
    }

    fn make(&mut self, id: VertexId) -> Option<Slot> {
        let (graph, node) = (self.graph, self.graph.node(id));
        let (block, captures) = match (&node.lambda, &node.form) {
            (Some(function), _) => lambda(graph, self.linker, function, SymbolicValue::Vertex(id))?,
            (_, Form::Closure(block, captures)) => (*block, graph.captured(captures).to_vec()),
            (_, Form::Stuck(function, argument) | Form::Partial(function, argument, _)) => {
                Body::new(graph, self.linker, node.home, [].into_iter())
                    .finish(*function, vec![*argument])?
            }
            _ => return None,
        };
        let captures = captures.into_iter().map(|capture| self.slot(capture));
        let captures = captures.collect::<Option<_>>()?;
        self.made.push((block, captures));
        Some(Slot::Own(self.arity + self.made.len() - 1))
    }

    /// Ends the block with a call of `function`, and adds the block to the linker. `arguments` are in reverse
    /// order, so `f a b` is given as `[b, a]`.
    fn finish(
        mut self,
        mut function: SymbolicValue,
        mut arguments: Vec<SymbolicValue>,
    ) -> Option<Emitted> {
        while let value @ SymbolicValue::Vertex(id) = self.graph.resolve(function)
            && let node = self.graph.node(id)
            && let Form::Stuck(inner, argument) | Form::Partial(inner, argument, _) = node.form
            && node.lambda.is_none()
            && self.is_private(id)
            && self.known(value).is_none()
        {
            function = inner;
            arguments.push(argument);
        }
        let call = [function].into_iter().chain(arguments.into_iter().rev());
        let call: Vec<Slot> = call.map(|value| self.slot(value)).collect::<Option<_>>()?;
        // A function without captures would be a global, but no globals can be added during a run. So give
        // the function a dummy capture.
        if self.captures.is_empty() && self.arity > 0 {
            let unused = self.linker.blocks.support.bits[0];
            self.captures
                .push(SymbolicValue::Heap(self.linker.globals.object(unused)));
        }
        let code = self.assemble(&call);
        Some((self.linker.add_block(code)?, self.captures))
    }

    fn assemble(&self, call: &[Slot]) -> Vec<u32> {
        let captures = self.captures.len();
        let operands = |slots: &[Slot]| -> Vec<Operand> {
            let number = |slot: &Slot| match *slot {
                Slot::Itself => 0,
                Slot::Capture(nth) => 1 + nth,
                Slot::Own(nth) => 1 + captures + nth,
            };
            let operand = |slot: &Slot| Operand::Slot(number(slot) as u32);
            slots.iter().map(operand).collect()
        };
        let mut assembler = Assembler::default();
        match self.arity {
            0 => assembler.begin(BlockKind::Thunk, &[captures as u32]),
            arity => assembler.begin(BlockKind::Function, &[captures as u32, arity as u32]),
        }
        for (block, captures) in &self.made {
            assembler.make(*block, &operands(captures));
        }
        let call = operands(call);
        assembler.call(call[0], &call[1..]);
        assembler.into_block()
    }
}
