//! An attempt to fuse one closure: find its simplified form, and make a replacement if that is worthwhile.
//!
//! ```text
//! closure                          outcome
//! \b.not (not (... (not b)))       rewritten, as \b x y.b x y or \b x y.b y x
//! \x.f (f (... (f x))), f free     replaced by a mark for the context f (f (... (f ○)))
//! \x y.y x                         kept, since there is no work to save
//! ```
//!
//! The closure is also kept if its simplified form is too large, or if the effort runs out. A recursive
//! function has no normal form, so it then gets a second, *shallow* evaluation, which simplifies only its
//! first step. If the closure calls a function that has not been tried yet, the attempt stops, so that the
//! sample can try that callee first.

use rustc_hash::FxHashMap;

use super::context::{Template, marking_block, template_of};
use super::evaluate::{FusedBlockFacts, GaveUp, Mark, PartialEvaluator, Stacks, arity_of};
use super::graph::{Lambda, SymbolicValue, ValueGraph};
use super::report::FusionVerdict;
use super::tried::{Finding, Replacement, Tried};
use super::tuning::{
    FusionPolicy, KEPT_ENTRIES, MARK_COST, MAX_CLOSURES, MAX_OUTLINES, PAID_CALLS,
    RECURSIVE_LAMBDAS, REPLACEMENT_COST, STOREY_GAIN, STOREY_GROWTH_SHARE,
};
use super::{emit, outline};
use crate::bytecode::BlockId;
use crate::machine::code::Linker;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Ref, header};
use crate::switches::Switch;
use crate::term::{Context, Contexts};

/// The state that is kept from one attempt to the next: what earlier attempts found, and scratch space to
/// reuse.
#[derive(Default)]
pub struct Knowledge {
    /// The weight and kind of each block that fusion has made.
    pub origins: FxHashMap<BlockId, FusedBlockFacts>,
    /// The contexts made so far. It is `None`, and no contexts are made, unless read-back has asked for them.
    pub contexts: Option<Contexts>,
    pub tried: Tried,
    /// How many outlined functions this run has made. `MAX_OUTLINES` limits the count.
    pub outlines: usize,
    has_lambda_marks: bool,
    graph: ValueGraph,
    stacks: Stacks,
}

impl Knowledge {
    /// Returns the bytes that the tables take. `graph` and `stacks` are not counted, because a sample pays
    /// for those in proportion to its effort.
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
    /// Emit the lambda as new code. The `bool` says whether one call stands for much more work than any one
    /// callee does, and becomes [`Replacement::multiplies`].
    Rewrite(Lambda, FusedBlockFacts, bool),
    /// Replace the closure by a mark for the context. A mark keeps a function that really builds the
    /// context's term from smaller contexts. That function is emitted from the `Lambda` if there is one, and
    /// is otherwise the original closure, whose captures already refer to the marks of the smaller contexts.
    Mark(Template, Context, Option<Lambda>),
}

pub enum AttemptOutcome {
    Replaced(Replacement),
    Kept(Finding, FusionVerdict),
    /// The closure calls this function, which has not been tried yet. Try the function first, and then the
    /// closure again.
    Calls(Ref),
    /// The closure's simplified form is too large, but may fit once this callee has been replaced by a mark
    /// for its context.
    NeedsContext(Ref),
    /// The closure calls a function that could not be simplified.
    CallsHopeless,
}

pub struct Attempt<'a, 'p> {
    pub known: &'a mut Knowledge,
    pub policy: &'a FusionPolicy,
    /// Whether a context that is a lambda, such as `\z.z a ○`, may get a mark, as well as one that is a
    /// neutral term.
    pub marks_lambdas: bool,
    pub linker: &'a mut Linker<'p>,
    pub heap: &'a mut Heap,
    /// The effort that the whole sample has spent so far.
    pub cost: u64,
    /// Whether the closure that was tried last looks like a storey of a tower, even if it was not replaced.
    /// If so, the sample allows more effort for the next attempts.
    pub may_be_storey: bool,
    /// The effort of the last symbolic evaluation. If an attempt made a full evaluation that failed and then
    /// a shallow one, this counts only the shallow one.
    pub last_run: u64,
    /// The size, in instructions, of the last simplified form that was found.
    pub last_size: u64,
}

impl Attempt<'_, '_> {
    /// Tries to fuse `closure`. `needs_context` means that a caller of `closure` is too large unless
    /// `closure` becomes a context, so that context is made however short it is.
    pub fn try_closure(&mut self, closure: Ref, needs_context: bool) -> AttemptOutcome {
        (self.may_be_storey, self.last_run) = (false, 0);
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

    /// Evaluates `closure` symbolically, and decides how to replace it. With `is_shallow`, only its first
    /// step is simplified. The [`Finding`] is what callers of `closure` need to know, such as that it seems
    /// recursive.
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
            self.may_be_storey = work >= STOREY_GAIN * size && growth <= size / STOREY_GROWTH_SHARE;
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
                            self.may_be_storey = true;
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
            // A hoisted closure's replacement is forgotten when the sample ends, unless `closure` is
            // rewritten to use it. So the work that such replacements save counts as a gain here, by using
            // `weight`.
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
            (plan, self.may_be_storey) = (Err(GaveUp::NeedsContext(callee)), true);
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

    /// Emits the simplified form `lambda` as a block, and allocates a closure of that block. Returns `None`
    /// if the code is too large or the nursery has no room.
    fn code(&mut self, closure: Ref, lambda: &Lambda) -> Option<(BlockId, Ref)> {
        self.cost += REPLACEMENT_COST;
        let (graph, tried, mut outlines) = (&self.known.graph, &mut self.known.tried, Vec::new());
        // A global's replacement gets an object of its own, and is not hash-consed. Otherwise a call of it
        // could be mistaken for a call of an equal closure of less weight, which has already been tried.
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

    /// Adds `context` to the table of contexts, and makes the mark that replaces `closure`.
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
