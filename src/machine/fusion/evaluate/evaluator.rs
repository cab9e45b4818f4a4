//! The state of a symbolic evaluation, and its basic step: running the instructions of one block.

use rustc_hash::FxHashMap;

use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::Linker;
use crate::machine::fusion::graph::{Form, LambdaScope, SymbolicValue, ValueGraph, VertexId};
use crate::machine::fusion::tried::Tried;
use crate::machine::fusion::tuning::MAX_CLOSURES;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::Ref;

/// Why a symbolic evaluation stopped without a result.
pub enum GaveUp {
    OutOfEffort,
    TooLarge,
    /// The closure or its simplified form has the wrong shape, as when a context is wanted and the form is
    /// not one.
    Unfit,
    /// The closure calls this function, which has not been tried yet and should be tried first.
    Calls(Ref),
    /// The simplified form is too large, but may fit once this callee has been replaced by a mark for its
    /// context.
    NeedsContext(Ref),
    /// The closure calls a function that an earlier attempt failed to simplify.
    CallsHopeless,
}

/// What later attempts need to know about a block that fusion has made.
#[derive(Clone, Copy, Default)]
pub struct FusedBlockFacts {
    /// How many instructions of the original program one run of the block stands for. If several closures
    /// were fused to this same block, it is the greatest of their counts.
    pub weight: u64,
    /// Whether the block is only the first step of a recursive function, and leaves the further calls
    /// unevaluated in outlined functions. A closure that calls such a block is also simplified only one step
    /// deep.
    pub is_shallow: bool,
    pub mark: Option<Mark>,
}

/// The kind of context that a mark stands for: a neutral term such as `f (f ○)`, or a lambda such as
/// `\z.z a ○`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Neutral,
    Lambda,
}

/// An update frame of the symbolic evaluation: the thunk that is being evaluated, and the base of the
/// argument stack and the scope to restore when it has its value.
pub struct UpdateFrame(pub VertexId, pub usize, pub LambdaScope);

#[derive(Default)]
pub struct Stacks {
    pub arguments: Vec<SymbolicValue>,
    pub(super) frames: Vec<UpdateFrame>,
    slots: Vec<SymbolicValue>,
    /// The worklist of `simplify`. Each entry has a value, the number of unknown calls in whose arguments the
    /// value is nested, and whether the value is the function of an application and not its argument.
    pub pending: Vec<(SymbolicValue, u32, bool)>,
}

pub struct PartialEvaluator<'a, 'p> {
    pub linker: &'a Linker<'p>,
    pub heap: &'a mut Heap,
    pub tried: &'a mut Tried,
    pub origins: &'a FxHashMap<BlockId, FusedBlockFacts>,
    /// Whether any block in `origins` is the mark of a context that is a lambda. Most runs have no such mark,
    /// and this saves them from looking for one at each call.
    pub has_lambda_marks: bool,
    pub graph: &'a mut ValueGraph,
    pub stacks: &'a mut Stacks,
    /// The effort that this evaluation has left.
    pub effort: u64,
    /// A reserve of effort, from which `pay_for_call` adds to `effort` at each call of a closure that has
    /// already been tried.
    pub extra_effort: u64,
    /// How many more calls may draw on `extra_effort`.
    pub paid_calls: u32,
    /// The number of instructions that have been evaluated symbolically.
    pub work: u64,
    /// The instructions of the original program that this evaluation stands for: `work`, plus the weight of
    /// each fused block that it has run.
    pub weight: u64,
    /// The greatest weight of any one fused block that this evaluation has run.
    pub heaviest: u64,
    /// The total weight of the fused blocks that this evaluation has run, except for the one run counted in
    /// `heaviest`.
    pub others: u64,
    /// Whether to simplify only the closure's first step, and leave the arguments of unknown calls
    /// unevaluated. This is for recursive functions, which would otherwise unfold for ever.
    pub is_shallow: bool,
    /// Whether calling a function that has not been tried ends the evaluation, with [`GaveUp::Calls`].
    pub stops_at_callees: bool,
    pub may_hoist: bool,
    /// Whether this evaluation has [hoisted](super::closed) a closure onto the heap.
    pub has_hoisted: bool,
    /// How many lambdas this evaluation has gone under. A high count suggests that it is unfolding a
    /// recursion.
    pub lambdas: usize,
    pub marks_lambdas: bool,
    /// The most recent callee that builds a context too short to have been given a mark. If the simplified
    /// form turns out too large, that callee is given a mark after all.
    pub small_context: Option<Ref>,
    /// When the mark of a lambda is applied, evaluation continues with the real function that the mark keeps.
    /// This is the last such function. It must not be replaced by its mark again, or evaluation would loop.
    pub unmarked: Option<SymbolicValue>,
}

/// Returns how many more arguments `object` needs before it runs, or `None` if it is not a function or a
/// partial application.
pub fn arity_of(linker: &Linker, heap: &Heap, object: Ref) -> Option<u32> {
    let (function, given) = heap.function_under(object, MAX_CLOSURES)?;
    // Primitives and integers count as unknown values. Evaluating a primitive symbolically would inline its
    // slow definition in place of the machine's arithmetic.
    let id = linker.blocks.at(heap.header(function));
    let block = linker
        .blocks
        .get(id.filter(|id| linker.blocks.role(*id).is_none())?);
    block.is_function().then(|| block.arity - given)
}

impl PartialEvaluator<'_, '_> {
    pub fn spend(&mut self, effort: usize) -> Result<(), GaveUp> {
        self.effort = self
            .effort
            .checked_sub(effort as u64)
            .ok_or(GaveUp::OutOfEffort)?;
        Ok(())
    }

    /// Returns how many more arguments `value` needs before it runs, or `None` if it is not a known function.
    pub fn lacks(&self, value: SymbolicValue) -> Option<u32> {
        match value {
            SymbolicValue::Heap(object) => arity_of(self.linker, self.heap, object)
                .map(|lacks| lacks + u32::from(self.lambda_mark_under(value).is_some())),
            SymbolicValue::Vertex(id) => match self.graph.node(id).form {
                Form::Partial(.., lacks) => Some(lacks),
                Form::Closure(block, _) => {
                    let block = self.linker.blocks.get(block);
                    block.is_function().then_some(block.arity)
                }
                _ => None,
            },
            SymbolicValue::Outline(_) => None,
        }
    }

    /// If the head of `value` is the mark of a context that is a lambda, returns that mark.
    ///
    /// Symbolic evaluation treats such a mark as taking one more argument than its block does: the argument
    /// of the lambda itself. So the mark stays a partial application, and can become part of a larger
    /// context, unless the lambda is really applied.
    pub fn lambda_mark_under(&self, mut value: SymbolicValue) -> Option<Ref> {
        if !self.has_lambda_marks {
            return None;
        }
        while let SymbolicValue::Vertex(id) = value
            && let Form::Partial(function, ..) = self.graph.node(id).form
        {
            value = function;
        }
        let (object, _) = self.heap.function_under(value.object()?, MAX_CLOSURES)?;
        let block = self.linker.blocks.at(self.heap.header(object))?;
        (self.origins.get(&block)?.mark == Some(Mark::Lambda)).then_some(object)
    }

    /// Pops the arguments above `base`, and applies `value` to them without running it. The result is a
    /// partial application if `value` is a function that `lacks` more arguments than there are. If `lacks` is
    /// `None`, `value` is unknown, and the result is a stuck call.
    pub fn absorb_arguments(
        &mut self,
        mut value: SymbolicValue,
        lacks: Option<u32>,
        base: usize,
        scope: LambdaScope,
    ) -> SymbolicValue {
        for (given, argument) in (1..).zip(self.stacks.arguments.drain(base..).rev()) {
            let form = match lacks {
                Some(lacks) => Form::Partial(value, argument, lacks - given),
                None => Form::Stuck(value, argument),
            };
            value = SymbolicValue::Vertex(self.graph.add(form, scope));
        }
        value
    }

    /// Returns the vertex and the block of `value`, if it is a thunk in the graph that may be evaluated
    /// symbolically. A thunk that refers to itself may not: it is left for the real machine.
    pub fn as_thunk(&self, value: SymbolicValue) -> Option<(VertexId, BlockId)> {
        let SymbolicValue::Vertex(id) = value else {
            return None;
        };
        let Form::Closure(block, _) = self.graph.node(id).form else {
            return None;
        };
        let described = self.linker.blocks.get(block);
        (described.kind == BlockKind::Thunk && !described.is_recursive).then_some((id, block))
    }

    /// If fusion made `block`, adds the work that it stands for to this evaluation's weight.
    pub fn note_origin(&mut self, block: BlockId) {
        if let Some(origin) = self.origins.get(&block) {
            self.weight = self.weight.saturating_add(origin.weight);
            self.others = self.others.saturating_add(self.heaviest.min(origin.weight));
            self.heaviest = self.heaviest.max(origin.weight);
            self.is_shallow |= origin.is_shallow;
        }
    }

    /// Runs the block `id` of `closure` symbolically: pops its arguments, adds the closures that it makes to
    /// the graph in `scope`, and pushes the arguments that it passes on. Returns the value that the block
    /// enters at its end.
    pub fn enter(
        &mut self,
        closure: SymbolicValue,
        id: BlockId,
        scope: LambdaScope,
    ) -> Result<SymbolicValue, GaveUp> {
        let (linker, block) = (self.linker, self.linker.blocks.get(id));
        self.spend((block.captures + block.arity) as usize / 4 + block.body.len() / 3)?;
        self.note_origin(id);
        let Stacks {
            arguments, slots, ..
        } = self.stacks;
        slots.clear();
        slots.push(closure);
        match closure {
            SymbolicValue::Heap(object) => {
                slots.extend((0..block.captures as usize).map(|nth| {
                    SymbolicValue::Heap(self.tried.current_field(self.heap, object, nth))
                }))
            }
            SymbolicValue::Vertex(id)
                if let Form::Closure(_, captures) = &self.graph.node(id).form =>
            {
                slots.extend(self.graph.captured(captures))
            }
            _ => unreachable!("only a closure has a body"),
        }
        slots.extend(
            arguments
                .drain(arguments.len() - block.arity as usize..)
                .rev(),
        );
        for instruction in linker.blocks.instructions(id) {
            (self.work, self.weight) = (self.work + 1, self.weight.saturating_add(1));
            let value = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize],
                Operand::Global(block) => {
                    SymbolicValue::Heap(self.tried.current(self.heap, linker.globals.object(block)))
                }
            };
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let start = self.graph.captures.len() as u32;
                    self.graph.captures.extend(operands.map(value));
                    let form = Form::Closure(block, start..self.graph.captures.len() as u32);
                    slots.push(SymbolicValue::Vertex(self.graph.add(form, scope)));
                }
                Opcode::Push => arguments.push(value(instruction.operand())),
                _ => return Ok(value(instruction.operand())),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }
}
