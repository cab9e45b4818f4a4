//! One try at one closure: simplify it, and make its replacement if that is worth having.

use rustc_hash::FxHashMap;

use super::context::{Template, marking_block, template_of};
use super::evaluate::{FusedBlockFacts, GaveUp, Mark, PartialEvaluator, Stacks, arity_of};
use super::graph::{Lambda, SymbolicValue, ValueGraph};
use super::report::FusionVerdict;
use super::tried::{Finding, Replacement, Tried};
use super::tuning::{
    FusionPolicy, KEPT_ENTRIES, MARK_COST, MAX_CLOSURES, MAX_OUTLINES, PAID_CALLS, PROMISING_GAIN,
    PROMISING_GROWTH_SHARE, RECURSIVE_LAMBDAS, REPLACEMENT_COST,
};
use super::{emit, outline};
use crate::bytecode::BlockId;
use crate::machine::code::Linker;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Ref, header};
use crate::switches::Switch;
use crate::term::{Context, Contexts};

/// What tries leave for later ones, and their scratch space.
#[derive(Default)]
pub struct Knowledge {
    pub origins: FxHashMap<BlockId, FusedBlockFacts>,
    /// Only while read-back can make use of them.
    pub contexts: Option<Contexts>,
    pub tried: Tried,
    /// How many outlines have been made.
    pub outlines: usize,
    has_lambda_marks: bool,
    graph: ValueGraph,
    stacks: Stacks,
}

impl Knowledge {
    /// Without the scratch space, which a sample is charged for by its effort.
    pub fn bytes(&self) -> usize {
        let contexts = self.contexts.as_ref().map_or(0, Contexts::bytes);
        contexts
            + self.tried.bytes()
            + size_of::<(BlockId, FusedBlockFacts)>() * self.origins.capacity()
    }

    pub fn end_sample(&mut self) {
        self.tried.end_sample();
        if self.graph.nodes.capacity() > KEPT_ENTRIES {
            (self.graph, self.stacks) = Default::default();
        }
    }
}

enum ReplacementPlan {
    Keep,
    /// With whether it multiplies.
    Rewrite(Lambda, FusedBlockFacts, bool),
    /// With the lambda, unless the closure itself gives the context in terms of smaller ones.
    Mark(Template, Context, Option<Lambda>),
}

pub enum AttemptOutcome {
    Replaced(Replacement),
    Kept(Finding, FusionVerdict),
    /// It calls this closure, which should be tried first.
    Calls(Ref),
    /// It is too large, and may not be once this closure is a context.
    NeedsContext(Ref),
    CallsHopeless,
}

pub struct Attempt<'a, 'p> {
    pub known: &'a mut Knowledge,
    pub policy: &'a FusionPolicy,
    /// Whether a lambda may become a context too.
    pub marks_lambdas: bool,
    pub linker: &'a mut Linker<'p>,
    pub heap: &'a mut Heap,
    /// The effort that the sample has spent.
    pub cost: u64,
    /// Whether the last closure may be a floor of a tower, even if it was not replaced.
    pub is_promising: bool,
    /// The effort of the last run aside. A try may have made an earlier one in vain.
    pub last_run: u64,
    /// The size of the last simplified form.
    pub last_size: u64,
}

impl Attempt<'_, '_> {
    /// If another closure `needs_context` of this one, that is made however small it is.
    pub fn try_closure(&mut self, closure: Ref, needs_context: bool) -> AttemptOutcome {
        (self.is_promising, self.last_run) = (false, 0);
        let (function, _) = self
            .heap
            .function_under(closure, MAX_CLOSURES)
            .unwrap_or((closure, 0));
        let block = self.linker.blocks.at(self.heap.header(function));
        if block
            .and_then(|id| self.known.origins.get(&id))
            .is_some_and(|origin| origin.mark.is_some())
        {
            return AttemptOutcome::Kept(Finding::Plain, FusionVerdict::IsContext);
        }
        let (mut plan, mut finding) = self.plan(closure, false, needs_context);
        if let (Err(GaveUp::OutOfEffort | GaveUp::TooLarge | GaveUp::Unfit), Finding::Recursive) =
            (&plan, finding)
            && self.policy.has(Switch::FirstSteps)
        {
            (plan, finding) = self.plan(closure, true, needs_context);
        }
        let new = match plan {
            Err(GaveUp::Calls(callee)) => return AttemptOutcome::Calls(callee),
            Err(GaveUp::NeedsContext(callee)) => return AttemptOutcome::NeedsContext(callee),
            Err(GaveUp::CallsHopeless) => return AttemptOutcome::CallsHopeless,
            Err(GaveUp::OutOfEffort) => {
                return AttemptOutcome::Kept(Finding::Hopeless, FusionVerdict::OutOfEffort);
            }
            Err(GaveUp::TooLarge | GaveUp::Unfit) => {
                return AttemptOutcome::Kept(Finding::Hopeless, FusionVerdict::FormTooLarge);
            }
            Ok(ReplacementPlan::Keep) => {
                return AttemptOutcome::Kept(finding, FusionVerdict::SavesTooLittle);
            }
            Ok(ReplacementPlan::Rewrite(lambda, origin, multiplies)) => {
                self.rewrite(closure, &lambda, origin, multiplies)
            }
            Ok(ReplacementPlan::Mark(template, context, lambda)) => {
                self.mark(closure, &template, context, lambda.as_ref())
            }
        };
        new.map_or(
            AttemptOutcome::Kept(finding, FusionVerdict::NoRoom),
            AttemptOutcome::Replaced,
        )
    }

    /// Also says whether the closure seems recursive.
    fn plan(
        &mut self,
        closure: Ref,
        is_shallow: bool,
        needs_context: bool,
    ) -> (Result<ReplacementPlan, GaveUp>, Finding) {
        let known = &mut *self.known;
        let (effort, extra_effort, policy) =
            (known.tried.effort, known.tried.extra_effort, self.policy);
        known.graph.clear();
        let mut evaluator = PartialEvaluator {
            linker: self.linker,
            heap: self.heap,
            tried: &mut known.tried,
            origins: &known.origins,
            has_lambda_marks: known.has_lambda_marks,
            graph: &mut known.graph,
            stacks: &mut known.stacks,
            effort,
            extra_effort,
            paid_calls: PAID_CALLS * u32::from(policy.has(Switch::PaidCalls)),
            may_hoist: policy.has(Switch::Hoisting),
            work: 0,
            weight: 0,
            heaviest: 0,
            others: 0,
            is_shallow,
            stops_at_callees: true,
            has_hoisted: false,
            lambdas: 0,
            marks_lambdas: self.marks_lambdas,
            small_context: None,
            unmarked: None,
        };
        let mut finding = Finding::Plain;
        let mut choose = || {
            let arity = arity_of(evaluator.linker, evaluator.heap, closure).ok_or(GaveUp::Unfit)?;
            let lambda = evaluator.open(SymbolicValue::Heap(closure), arity)?;
            let size = 1 + evaluator.simplify(lambda.body)? as u64;
            let (work, weight, is_shallow) =
                (evaluator.work, evaluator.weight, evaluator.is_shallow);
            let has_hoisted = evaluator.has_hoisted;
            let growth = size.saturating_sub(std::mem::replace(&mut self.last_size, size));
            self.is_promising =
                work >= PROMISING_GAIN * size && growth <= size / PROMISING_GROWTH_SHARE;
            let is_stale = has_hoisted || evaluator.heap.is_global(closure);
            if let Some(contexts) = known.contexts.as_ref().filter(|_| !is_shallow) {
                match template_of(&mut evaluator, contexts, &lambda) {
                    Ok(template) => {
                        let (captures, parameters) = (template.captures.len(), template.parameters);
                        let context = contexts.describe(&template.parts, captures, parameters);
                        let is_allowed = self.marks_lambdas || !template.is_lambda;
                        if is_allowed
                            && (needs_context
                                || context.is_worth_adding(contexts, policy.min_context_tokens))
                        {
                            self.is_promising = true;
                            return Ok(ReplacementPlan::Mark(
                                template,
                                context,
                                is_stale.then_some(lambda),
                            ));
                        }
                        finding = Finding::SmallContext {
                            is_lambda: template.is_lambda,
                        };
                    }
                    Err(stop @ (GaveUp::TooLarge | GaveUp::OutOfEffort))
                        if evaluator.small_context.is_some() =>
                    {
                        return Err(stop);
                    }
                    Err(_) => {}
                }
            }
            // What was hoisted and fused is lost with the sample, unless this keeps it.
            let work = if has_hoisted { weight } else { work };
            let is_worth_it = work >= policy.min_work.max(policy.min_gain * size);
            Ok(if is_worth_it {
                ReplacementPlan::Rewrite(
                    lambda,
                    FusedBlockFacts {
                        weight,
                        is_shallow,
                        mark: None,
                    },
                    evaluator.others.saturating_add(evaluator.work) > evaluator.heaviest / 2,
                )
            } else {
                ReplacementPlan::Keep
            })
        };
        let mut plan = choose();
        self.last_run = effort + extra_effort - evaluator.effort - evaluator.extra_effort;
        self.cost += self.last_run;
        if let (Err(GaveUp::OutOfEffort | GaveUp::TooLarge), Some(callee)) =
            (&plan, evaluator.small_context)
            && !evaluator.is_shallow
        {
            (plan, self.is_promising) = (Err(GaveUp::NeedsContext(callee)), true);
        } else if evaluator.is_shallow || plan.is_err() && evaluator.lambdas >= RECURSIVE_LAMBDAS {
            finding = Finding::Recursive;
        }
        (plan, finding)
    }

    fn rewrite(
        &mut self,
        closure: Ref,
        lambda: &Lambda,
        origin: FusedBlockFacts,
        multiplies: bool,
    ) -> Option<Replacement> {
        if origin.is_shallow {
            if self.policy.has(Switch::Outlines) {
                outline::outline_nests(&mut self.known.graph);
            }
            self.known.outlines += self.known.graph.outlines.len();
            if self.known.outlines > MAX_OUTLINES {
                return None;
            }
        }
        let (block, new) = self.code(closure, lambda)?;
        let noted = self.known.origins.entry(block).or_default();
        noted.weight = noted.weight.max(origin.weight);
        noted.is_shallow |= !self.known.graph.outlines.is_empty();
        Some(Replacement {
            closure: new,
            weight: origin.weight,
            multiplies,
            is_shallow: origin.is_shallow,
            is_for_machine: !self.heap.is_global(closure)
                || origin.weight >= self.policy.min_redirected_weight,
        })
    }

    /// The simplified form as a block, and a closure of that.
    fn code(&mut self, closure: Ref, lambda: &Lambda) -> Option<(BlockId, Ref)> {
        self.cost += REPLACEMENT_COST;
        let (graph, tried, mut outlines) = (&self.known.graph, &mut self.known.tried, Vec::new());
        // A global's is its own, or a call of it could be taken for a lighter one that has been tried.
        let is_global = self.heap.is_global(closure);
        let mut allocate = |linker: &Linker, (block, captures): emit::Emitted| {
            let object = |value: SymbolicValue| match value {
                SymbolicValue::Outline(nth) => outlines.get(nth).copied(),
                _ => value.object(),
            };
            let fields: Vec<Ref> = captures.into_iter().map(object).collect::<Option<_>>()?;
            let header = linker.blocks.header(block);
            let object = match is_global {
                true => self
                    .heap
                    .try_allocate(header, bytemuck::cast_slice(&fields))?,
                false => tried.intern(self.heap, header, &fields)?,
            };
            outlines.push(object);
            Some((block, object))
        };
        for nest in &graph.outlines {
            let emitted = emit::outline(graph, self.linker, nest)?;
            allocate(self.linker, emitted)?;
        }
        let emitted = emit::lambda(graph, self.linker, lambda, SymbolicValue::Heap(closure))?;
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
        let block = marking_block(self.linker, template)?;
        let (tokens, length) = (context.tokens, context.length());
        self.known.has_lambda_marks |= template.is_lambda;
        let origin = self.known.origins.entry(block).or_default();
        origin.weight = origin.weight.max(tokens);
        origin.mark = Some(if template.is_lambda {
            Mark::Lambda
        } else {
            Mark::Neutral
        });
        let id = self.known.contexts.as_mut()?.add(context);
        let mark = self
            .heap
            .try_allocate(header::CONTEXT, &[function.0, id.0])?;
        let mut fields = [&[mark], &template.captures[..]].concat();
        if template.is_lambda {
            fields.insert(0, function);
        }
        let header = self.linker.blocks.header(block);
        Some(Replacement {
            closure: self.known.tried.intern(self.heap, header, &fields)?,
            weight: tokens,
            multiplies: true,
            is_shallow: false,
            is_for_machine: if template.is_lambda {
                tokens >= self.policy.min_lambda_tokens
            } else {
                length >= self.policy.min_context_tokens
            },
        })
    }
}
