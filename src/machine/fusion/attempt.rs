//! One try at one closure: simplify it, and make its replacement if that is worth having.

use super::evaluate::{Evaluator, Mark, Origin, Stop, arity_of, function_under};
use super::graph::{Lambda, Value};
use super::template::{self, Template};
use super::tried::Finding;
use super::{Fuser, emit, outline};
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::machine::heap::Heap;
use crate::machine::layout::{Ref, header};
use crate::machine::link::Linker;
use crate::term::Context;

/// A replacement must save this many instructions, and be so many times shorter than what it replaces.
const MIN_WORK: u64 = 48;
const MIN_GAIN: u64 = 6;
/// A context that is a lambda may yet be applied, and then only costs time. So one with fewer tokens
/// than this serves only to build longer ones.
const MIN_LAMBDA_TOKENS: u64 = 512;
/// A redirected call is slow, so it must stand for so many instructions.
const MIN_REDIRECTED_WEIGHT: u64 = 4096;
/// What making and linking a replacement costs, in fuel.
const REPLACEMENT_COST: u64 = 200;
const MARK_COST: u64 = 50;
/// A form that is too much after going under so many lambdas probably unfolds a recursion.
const RECURSIVE_LAMBDAS: usize = 16;
const MAX_OUTLINES: usize = 1 << 16;

enum Plan {
    Keep,
    Rewrite(Lambda, Origin),
    /// With the lambda, unless the closure itself gives the context in terms of smaller ones.
    Mark(Template, Context, Option<Lambda>),
}

pub struct Replacement {
    pub closure: Ref,
    /// How many instructions or tokens one call of it stands for.
    pub weight: u64,
    /// Whether the machine should call it too, and not only later tries.
    pub is_for_machine: bool,
}

pub enum Outcome {
    Replaced(Replacement),
    Kept(Finding),
    /// It calls this closure, which should be tried first.
    Calls(Ref),
    CallsHopeless,
}

pub struct Attempt<'a, 'p> {
    pub fuser: &'a mut Fuser,
    pub linker: &'a mut Linker<'p>,
    pub heap: &'a mut Heap,
    /// The fuel that the sample has spent.
    pub cost: u64,
}

impl Attempt<'_, '_> {
    pub fn try_closure(&mut self, closure: Ref) -> Outcome {
        let (function, _) = function_under(self.heap, closure).unwrap_or((closure, 0));
        let block = self.linker.blocks.at(self.heap.header(function));
        if block
            .and_then(|id| self.fuser.origins.get(&id))
            .is_some_and(|origin| origin.mark.is_some())
        {
            return Outcome::Kept(Finding::Plain);
        }
        let (mut plan, mut finding) = self.plan(closure, false);
        if let (Err(Stop::TooMuch), Finding::Recursive) = (&plan, finding) {
            (plan, finding) = self.plan(closure, true);
        }
        let new = match plan {
            Err(Stop::Calls(callee)) => return Outcome::Calls(callee),
            Err(Stop::CallsHopeless) => return Outcome::CallsHopeless,
            Err(Stop::TooMuch) => return Outcome::Kept(Finding::Hopeless),
            Ok(Plan::Keep) => None,
            Ok(Plan::Rewrite(lambda, origin)) => self.rewrite(closure, &lambda, origin),
            Ok(Plan::Mark(template, context, lambda)) => {
                self.mark(closure, &template, context, lambda.as_ref())
            }
        };
        new.map_or(Outcome::Kept(finding), Outcome::Replaced)
    }

    /// Also says whether the closure seems recursive.
    fn plan(&mut self, closure: Ref, is_shallow: bool) -> (Result<Plan, Stop>, Finding) {
        let fuser = &mut *self.fuser;
        let (fuel, is_forced) = (fuser.tried.fuel, fuser.is_forced());
        fuser.graph.clear();
        let mut evaluator = Evaluator {
            linker: self.linker,
            heap: self.heap,
            tried: &mut fuser.tried,
            origins: &fuser.origins,
            graph: &mut fuser.graph,
            stacks: &mut fuser.stacks,
            fuel,
            work: 0,
            weight: 0,
            is_shallow,
            stops_at_callees: true,
            has_hoisted: false,
            lambdas: 0,
            unmarked: None,
        };
        let mut choose = || {
            let arity = arity_of(evaluator.linker, evaluator.heap, closure).ok_or(Stop::TooMuch)?;
            let lambda = evaluator.open(Value::Heap(closure), arity)?;
            let size = 1 + evaluator.simplify(lambda.body)? as u64;
            let (work, weight, is_shallow) =
                (evaluator.work, evaluator.weight, evaluator.is_shallow);
            let has_hoisted = evaluator.has_hoisted;
            let is_stale = has_hoisted || evaluator.heap.is_global(closure);
            if let Some(contexts) = fuser.contexts.as_ref().filter(|_| !is_shallow)
                && let Some(template) = template::of(&mut evaluator, contexts, &lambda)
                && (fuser.marks_lambdas || !template.is_lambda)
                && let context = contexts.describe(
                    &template.parts,
                    template.captures.len(),
                    template.parameters,
                )
                && context.is_worth_adding(contexts, is_forced)
            {
                return Ok(Plan::Mark(template, context, is_stale.then_some(lambda)));
            }
            // What was hoisted and fused is lost with the sample, unless this keeps it.
            let work = if has_hoisted { weight } else { work };
            let is_worth_it = if is_forced {
                work > 2 * size
            } else {
                work >= MIN_WORK.max(MIN_GAIN * size)
            };
            Ok(if is_worth_it {
                Plan::Rewrite(
                    lambda,
                    Origin {
                        weight,
                        is_shallow,
                        mark: None,
                    },
                )
            } else {
                Plan::Keep
            })
        };
        let plan = choose();
        self.cost += fuel - evaluator.fuel;
        let is_recursive =
            evaluator.is_shallow || plan.is_err() && evaluator.lambdas >= RECURSIVE_LAMBDAS;
        (
            plan,
            if is_recursive {
                Finding::Recursive
            } else {
                Finding::Plain
            },
        )
    }

    fn rewrite(&mut self, closure: Ref, lambda: &Lambda, origin: Origin) -> Option<Replacement> {
        if origin.is_shallow {
            outline::outline_nests(&mut self.fuser.graph);
            self.fuser.outlines += self.fuser.graph.outlines.len();
            if self.fuser.outlines > MAX_OUTLINES {
                return None;
            }
        }
        let (block, new) = self.code(closure, lambda)?;
        let known = self.fuser.origins.entry(block).or_default();
        known.weight = known.weight.max(origin.weight);
        known.is_shallow |= !self.fuser.graph.outlines.is_empty();
        Some(Replacement {
            closure: new,
            weight: origin.weight,
            is_for_machine: !self.heap.is_global(closure)
                || origin.weight >= MIN_REDIRECTED_WEIGHT
                || self.fuser.is_forced(),
        })
    }

    /// The simplified form as a block, and a closure of that.
    fn code(&mut self, closure: Ref, lambda: &Lambda) -> Option<(BlockId, Ref)> {
        self.cost += REPLACEMENT_COST;
        let (graph, tried, mut outlines) = (&self.fuser.graph, &mut self.fuser.tried, Vec::new());
        let mut allocate = |linker: &Linker, (block, captures): emit::Emitted| {
            let object = |value: Value| match value {
                Value::Outline(nth) => outlines.get(nth).copied(),
                _ => value.object(),
            };
            let fields: Vec<Ref> = captures.into_iter().map(object).collect::<Option<_>>()?;
            let object = tried.intern(self.heap, linker.blocks.header(block), &fields)?;
            outlines.push(object);
            Some((block, object))
        };
        for nest in &graph.outlines {
            let emitted = emit::outline(graph, self.linker, nest)?;
            allocate(self.linker, emitted)?;
        }
        let emitted = emit::lambda(graph, self.linker, lambda, Value::Heap(closure))?;
        allocate(self.linker, emitted)
    }

    fn mark(
        &mut self,
        closure: Ref,
        template: &Template,
        context: Context,
        lambda: Option<&Lambda>,
    ) -> Option<Replacement> {
        self.cost += MARK_COST;
        let function = match lambda {
            Some(lambda) => self.code(closure, lambda)?.1,
            None => closure,
        };
        let (block, tokens) = (self.marking_block(template)?, context.tokens);
        let origin = self.fuser.origins.entry(block).or_default();
        origin.weight = origin.weight.max(tokens);
        origin.mark = Some(if template.is_lambda {
            Mark::Lambda
        } else {
            Mark::Neutral
        });
        let id = self.fuser.contexts.as_mut()?.add(context);
        let mark = self
            .heap
            .try_allocate(header::CONTEXT, &[function.0, id.0])?;
        let mut fields = [&[mark], &template.captures[..]].concat();
        if template.is_lambda {
            fields.insert(0, function);
        }
        let header = self.linker.blocks.header(block);
        Some(Replacement {
            closure: self.fuser.tried.intern(self.heap, header, &fields)?,
            weight: tokens,
            is_for_machine: !template.is_lambda
                || tokens >= MIN_LAMBDA_TOKENS
                || self.fuser.is_forced(),
        })
    }

    /// `λparameters.mark captures parameters`, where the mark is stuck like a variable. If the context
    /// is a lambda, the result is a stand-in for that and `function parameters`.
    fn marking_block(&mut self, template: &Template) -> Option<BlockId> {
        let (captures, arity) = (template.captures.len() as u32, template.parameters as u32);
        let slots =
            |first: u32, count: u32| Vec::from_iter((first..first + count).map(Operand::Slot));
        let mut assembler = Assembler::default();
        if !template.is_lambda {
            assembler.begin(BlockKind::Function, &[1 + captures, arity]);
            assembler.call(Operand::Slot(1), &slots(2, captures + arity));
            return self.linker.add_block(assembler.into_block());
        }
        assembler.begin(BlockKind::Function, &[2 + captures, arity]);
        let function = [slots(1, 1), slots(3 + captures, arity)].concat();
        for operands in [slots(2, 1 + captures + arity), function] {
            let (mut call, count) = (Assembler::default(), operands.len() as u32);
            call.begin(BlockKind::Thunk, &[count]);
            call.call(Operand::Slot(1), &slots(2, count - 1));
            assembler.make(self.linker.add_block(call.into_block())?, &operands);
        }
        let first_made = 3 + captures + arity;
        assembler.make(self.linker.blocks.support.stand_in, &slots(first_made, 2));
        assembler.call(Operand::Slot(first_made + 2), &[]);
        self.linker.add_block(assembler.into_block())
    }
}
