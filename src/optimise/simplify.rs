//! One pass of the simplifier, which does β-reduction, inlining and dead-code elimination. It reads an
//! *input* graph and writes an *output* graph.
//!
//! ```text
//! let x = a in f                          becomes   f                    x is dead
//! let x = g a in f x                      becomes   f (g a)              x is used once
//! let k = λa b.a in f (k x y) (k y x)     becomes   f x y                k is small, so it is copied
//! (λx.f (x x)) (λx.f (x x))               becomes   fix r.f r            self-application is recursion
//! ```
//!
//! The pass is an abstract machine. It walks down the spine of the term with a stack of arguments, as an
//! evaluator would. An argument that is used once is not simplified until its use is reached, so each node is
//! visited once, and one pass contracts a whole series of redexes. An argument that is not inlined is written
//! out as a `let`.
//!
//! **No work is repeated**: a computation moves only to a use that is [`Usage::Once`], so
//! `let t = f a in λx.t x` stays as it is. Only lambdas are copied, or moved into a body that may run more
//! than once.
//!
//! **Nothing lives longer**: a `let` may move out of an argument or out of another `let`'s value, but never
//! out of a body that may run more than once. Several self-applications `x x` become one variable only if
//! they would not then share a computation (see `is_recursion`).

use std::mem::take;
use std::num::NonZeroU32;

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;
use rustc_hash::FxHashMap;

use super::recursion::passed_to_itself;
use super::sharing::{Usage, Usages, is_value};
use super::tuning::{COPIED_LAMBDA_NODES, MAX_GENERATION};
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Origin, Variable, View};

/// What the simplifier substitutes for a variable of the input graph.
#[derive(Clone, Copy)]
enum Meaning {
    /// A variable or constant of the output graph, and its *generation*: the number of times in succession
    /// that it has been passed to a parameter with several uses. See [`MAX_GENERATION`].
    Atom(Expr, u8),
    /// An expression of the input graph that has not been simplified yet. It is simplified when the
    /// variable's only use is reached.
    Deferred(Expr),
    /// The variable `g` in `let g = λx.B in … g g …`, where `g` is used only as `g g` and `x` only as `x x`.
    /// The field is `x`. Each `g g` is written out as `fix r.B`.
    Generator(Variable),
    /// The parameter `x` of a lambda `λx.B` that is being written out as `fix r.B`. The field is the output
    /// variable `r`, which replaces each `x x`.
    Recursive(Variable),
}

/// A continuation: what the simplifier does with the current expression once it has been simplified.
#[derive(Clone, Copy)]
enum Then {
    Finish,
    /// Bind this input variable to the simplified expression, and then simplify the variable's scope.
    Bind(Variable),
    /// Make the simplified expression the body of this `Lam` or `Fix` of the output graph.
    Enclose(Expr),
    /// Make the simplified expression the argument of this function, which is in the output graph.
    Apply(Expr),
}

#[derive(Clone, Copy)]
struct SimplifierFrame {
    then: Then,
    /// The length of `Simplifier::arguments` when the frame was pushed. Earlier entries belong to outer
    /// frames.
    arguments: u32,
    /// The length of `Simplifier::lets` when the frame was pushed. Earlier entries belong to outer frames.
    lets: u32,
}

enum SimplifierStep {
    /// Simplify this input expression, applied to the current frame's arguments.
    Simplify(Expr),
    /// Apply this finished output expression to the current frame's remaining arguments. The number is the
    /// expression's generation (see [`Meaning::Atom`]) if it is a variable or constant, and otherwise 0.
    Head(Expr, u8),
}

struct Simplifier<'a> {
    input: Graph,
    output: Graph,
    usages: Usages<'a>,
    meanings: BumpVec<'a, Meaning>,
    arguments: Vec<Expr>,
    /// The variable and value of each `let` of the output whose scope is still being simplified.
    lets: Vec<(Variable, Expr)>,
    frames: Vec<SimplifierFrame>,
    /// For each output variable that is bound to a *template*, which is a lambda small enough to copy into
    /// its calls: the lambda's parameter, and its size in nodes.
    templates: BumpVec<'a, Option<(Variable, NonZeroU32)>>,
    /// Memoises [`Self::may_unroll`]. A function that is recursive or too large to copy is entered with
    /// `false` as soon as it is bound.
    unrollable: FxHashMap<Expr, bool>,
    /// The inner call `f x` of the latest `f (f x)` whose outer `f` was not inlined. The simplifier does not
    /// inline `f` in this inner call either, although `f x` alone does not look like a chain.
    last_link: Expr,
    /// The input's applications with an index below this number were written in the source, and not made by
    /// the simplifier. It is 0 in every pass but the first.
    source_calls: usize,
    /// Temporary memory for inspecting or copying one lambda.
    scratch: Bump,
    /// How many more nodes this pass may add by copying lambdas into calls.
    room: usize,
    changed: bool,
}

/// Runs one pass: overwrites `output` with the simplified `input`, and returns whether anything was
/// simplified. Copies of small lambdas may add up to `room` nodes. An `output` that is empty on entry tells
/// the simplifier that this is the first pass.
pub fn pass(input: &mut Graph, output: &mut Graph, room: usize, arena: &Bump) -> Result<bool> {
    let (root, variables) = (input.root, input.bodies.len() + room);
    let source_calls = if output.size() == 0 {
        input.applications.len()
    } else {
        0
    };
    output.clear();
    (output.integers, output.has_primitives) = (take(&mut input.integers), input.has_primitives);
    let mut simplifier = Simplifier {
        input: take(input),
        output: take(output),
        usages: Usages::new(variables, arena),
        meanings: BumpVec::with_capacity_in(variables, arena),
        arguments: Vec::new(),
        lets: Vec::new(),
        frames: Vec::new(),
        templates: BumpVec::with_capacity_in(variables, arena),
        unrollable: FxHashMap::default(),
        last_link: Expr::UNSET,
        source_calls,
        scratch: Bump::new(),
        room,
        changed: false,
    };
    simplifier.analyse(root);
    let mut step = simplifier.open(Then::Finish, root);
    while !simplifier.frames.is_empty() {
        budget::tick()?;
        step = match step {
            SimplifierStep::Simplify(expr) => simplifier.simplify(expr),
            SimplifierStep::Head(head, generation) => simplifier.head(head, generation),
        };
    }
    (*input, *output) = (simplifier.input, simplifier.output);
    Ok(simplifier.changed)
}

impl Simplifier<'_> {
    fn analyse(&mut self, expr: Expr) {
        self.usages.analyse(&self.input, expr);
        self.meanings
            .resize(self.input.bodies.len(), Meaning::Deferred(Expr::UNSET));
    }

    fn frame(&self) -> SimplifierFrame {
        *self
            .frames
            .last()
            .expect("the outermost frame ends the pass")
    }

    /// Pushes a frame that simplifies `expr` with no arguments, and then continues as `then` says.
    fn open(&mut self, then: Then, expr: Expr) -> SimplifierStep {
        let (arguments, lets) = (self.arguments.len() as u32, self.lets.len() as u32);
        self.frames.push(SimplifierFrame {
            then,
            arguments,
            lets,
        });
        SimplifierStep::Simplify(expr)
    }

    fn has_argument(&self) -> bool {
        self.arguments.len() > self.frame().arguments as usize
    }

    fn next_argument(&mut self) -> Option<Expr> {
        if self.has_argument() {
            self.arguments.pop()
        } else {
            None
        }
    }

    /// Records that the input `variable` stands for `meaning`, and continues with the body of its binder.
    fn enter_scope(&mut self, variable: Variable, meaning: Meaning) -> SimplifierStep {
        self.meanings[variable.index()] = meaning;
        SimplifierStep::Simplify(self.input.body(variable))
    }

    fn eliminate(&mut self, variable: Variable, meaning: Meaning) -> SimplifierStep {
        self.changed = true;
        self.enter_scope(variable, meaning)
    }

    /// Writes a `Lam` or `Fix` to the output in place of the one that binds the input `variable`, and
    /// continues with its body. `meaning` maps the new output variable to what `variable` stands for in that
    /// body.
    fn enclose(
        &mut self,
        variable: Variable,
        binder: fn(Variable) -> View,
        meaning: fn(Variable) -> Meaning,
    ) -> SimplifierStep {
        let written = self.output.variable_like(variable, &self.input);
        self.meanings[variable.index()] = meaning(written);
        self.open(
            Then::Enclose(binder(written).into()),
            self.input.body(variable),
        )
    }

    /// Whether `name` is that of a function whose calls a profile counts.
    fn is_kept(&self, name: Variable) -> bool {
        matches!(self.input.origin(name), Some(Origin::KeptFunction(_)))
    }

    /// How the variable of a `let` is used. A kept function counts as used many times, so that it stays apart.
    fn usage_of_let(&self, name: Variable) -> Usage {
        match self.usages.of(name) {
            Usage::Once | Usage::OnceRepeated if self.is_kept(name) => Usage::Many,
            usage => usage,
        }
    }

    fn simplify(&mut self, expr: Expr) -> SimplifierStep {
        match expr.view() {
            View::App(at) => self.application(expr, at),
            View::Lam(variable) => match self.next_argument() {
                None => self.lambda(variable),
                Some(argument) => match self.usage_of_let(variable) {
                    Usage::Never | Usage::Once => {
                        self.eliminate(variable, Meaning::Deferred(argument))
                    }
                    _ => self.open(Then::Bind(variable), argument),
                },
            },
            View::Fix(variable) if self.usages.of(variable) == Usage::Never => {
                self.changed = true;
                SimplifierStep::Simplify(self.input.body(variable))
            }
            View::Fix(variable) => self.enclose(variable, View::Fix, renamed),
            View::Var(variable) => match self.meanings[variable.index()] {
                Meaning::Deferred(value) => SimplifierStep::Simplify(value),
                Meaning::Atom(atom, generation) => self.atom(atom, generation),
                Meaning::Generator(_) | Meaning::Recursive(_) => {
                    unreachable!("this variable is only ever self-applied")
                }
            },
            View::Outer(variable) => self.atom(View::Var(variable).into(), 0),
            View::Constant(_) => SimplifierStep::Head(expr, 0),
        }
    }

    fn application(&mut self, expr: Expr, at: usize) -> SimplifierStep {
        match self
            .input
            .self_applied(expr)
            .map(|variable| self.meanings[variable.index()])
        {
            Some(Meaning::Generator(variable)) => {
                self.enclose(variable, View::Fix, Meaning::Recursive)
            }
            Some(Meaning::Recursive(recursion)) => {
                SimplifierStep::Head(View::Var(recursion).into(), 0)
            }
            _ => {
                let [function, argument] = self.input.applications[at];
                self.arguments.push(argument);
                let is_link = self.input.iterated(expr).is_some();
                if (self.last_link == expr || is_link)
                    && let Some((atom, generation)) = self.as_atom(function)
                    && !self.may_unroll(atom)
                    && !(at < self.source_calls && self.ends_in_data(expr))
                {
                    self.last_link = if is_link { argument } else { Expr::UNSET };
                    return SimplifierStep::Head(atom, generation);
                }
                SimplifierStep::Simplify(function)
            }
        }
    }

    /// If the input `expr` is a variable that stands for a variable or constant of the output, returns that
    /// output and its generation (see [`Meaning::Atom`]).
    fn as_atom(&self, expr: Expr) -> Option<(Expr, u8)> {
        match expr.view() {
            View::Outer(variable) => Some((View::Var(variable).into(), 0)),
            View::Var(variable) => match self.meanings[variable.index()] {
                Meaning::Atom(atom, generation) => Some((atom, generation)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether `chain` is a short nest of calls `f (g (h x))` in which `x` is a lambda, or names a small one.
    /// Such a nest builds data, such as a list of bits. It is not the body of a function that could be a
    /// storey of a tower, so its calls may be inlined.
    fn ends_in_data(&self, chain: Expr) -> bool {
        let links = std::iter::successors(Some(chain), |link| Some(self.input.split(*link)?[1]));
        let end = links.take(COPIED_LAMBDA_NODES).last().unwrap_or(chain);
        end.as_lambda().is_some()
            || (self.as_atom(end)).is_some_and(|(atom, _)| self.template_of(atom).is_some())
    }

    fn template_of(&self, atom: Expr) -> Option<(Variable, NonZeroU32)> {
        *self.templates.get(atom.as_variable()?.index())?
    }

    /// Simplifies a lambda that is not applied to anything. A lambda is a value, so if a `let` binds it for
    /// one use, it can move to that use without repeating work, even inside another lambda.
    fn lambda(&mut self, variable: Variable) -> SimplifierStep {
        if let Then::Bind(name) = self.frame().then {
            let meaning = match self.usage_of_let(name) {
                Usage::OnceRepeated => Some(Meaning::Deferred(View::Lam(variable).into())),
                Usage::SelfAppliedOnce | Usage::SelfAppliedRepeated
                    if self.is_recursion(variable) =>
                {
                    Some(Meaning::Generator(variable))
                }
                _ => None,
            };
            if let Some(meaning) = meaning {
                self.frames.pop();
                return self.eliminate(name, meaning);
            }
        }
        self.enclose(variable, View::Lam, renamed)
    }

    /// Whether `(λx.B) (λx.B)` may become `fix r.B`, with `r` in place of each `x x`. Here `variable` is `x`.
    /// All uses of `r` share one thunk, where each `x x` had its own, and that could keep a result alive for
    /// longer. So either `B` must evaluate `x x` at most once, or `B` must be a function that takes no work
    /// to evaluate.
    fn is_recursion(&self, variable: Variable) -> bool {
        let input = &self.input;
        let mut body = input.body(variable);
        match self.usages.of(variable) {
            Usage::SelfAppliedOnce => input.self_applied(body).is_none(),
            Usage::SelfAppliedRepeated | Usage::SelfApplied => {
                while let Some((name, value)) = input.as_let(body)
                    && (is_value(input, value) || input.self_applied(value) == Some(variable))
                {
                    body = input.body(name);
                }
                body.as_lambda().is_some()
            }
            _ => false,
        }
    }

    /// Continues with the output variable or constant `atom` as the head of a call. If it names a small
    /// lambda, and the limits on copying allow, a copy of that lambda is inlined.
    fn atom(&mut self, atom: Expr, generation: u8) -> SimplifierStep {
        if self.has_argument()
            && generation < MAX_GENERATION
            && let Some((template, size)) = self.template_of(atom)
            && let Some(rest) = self.room.checked_sub(size.get() as usize)
        {
            self.room = rest;
            let copy = self.copy_to_input(View::Lam(template).into());
            self.analyse(copy);
            return SimplifierStep::Simplify(copy);
        }
        SimplifierStep::Head(atom, generation)
    }

    /// Continues with the finished output `head`: simplifies its next argument, or, if it has none left, pops
    /// the current frame and passes `head` to the frame's continuation.
    fn head(&mut self, head: Expr, generation: u8) -> SimplifierStep {
        if let Some(argument) = self.next_argument() {
            return self.open(Then::Apply(head), argument);
        }
        let frame = self.frame();
        self.frames.pop();
        // The `let`s around a value move outward, so that the value needs no thunk: `f (let y = a in λz.B)`
        // becomes `let y = a in f (λz.B)`.
        let floats =
            matches!(frame.then, Then::Bind(_) | Then::Apply(_)) && is_value(&self.output, head);
        let result = if floats {
            head
        } else if let Some(parameter) = self.recursive_function(frame, head) {
            self.output.bodies[parameter.index()] =
                self.wrap_lets(frame.lets as usize, self.output.body(parameter));
            head
        } else {
            self.wrap_lets(frame.lets as usize, head)
        };
        match frame.then {
            Then::Finish => self.output.root = result,
            Then::Bind(variable) => return self.bind(variable, result, generation),
            Then::Apply(function) => return SimplifierStep::Head(self.apply(function, result), 0),
            Then::Enclose(binder) => {
                if let View::Lam(variable) | View::Fix(variable) = binder.view() {
                    self.output.bodies[variable.index()] = result;
                }
                return SimplifierStep::Head(binder, 0);
            }
        }
        SimplifierStep::Head(result, 0)
    }

    /// If `frame` is finishing `fix f.let g = λ… in λx y.B`, where every `let` binds a value, returns the
    /// last parameter `y`. The caller then moves the `let`s inside `λy`, which repeats no work. Left outside,
    /// they would make `f` a knot instead of a function, and calls of a knot cannot be optimised.
    fn recursive_function(&self, frame: SimplifierFrame, head: Expr) -> Option<Variable> {
        let lets = &self.lets[frame.lets as usize..];
        let is_recursion =
            matches!(frame.then, Then::Enclose(binder) if matches!(binder.view(), View::Fix(_)));
        if !is_recursion
            || lets.is_empty()
            || !lets.iter().all(|(_, value)| is_value(&self.output, *value))
        {
            return None;
        }
        self.output.leading_lambdas(head).last()
    }

    /// Removes the entries of `self.lets` from index `from` on, and returns `scope` with those `let`s around
    /// it.
    fn wrap_lets(&mut self, from: usize, mut scope: Expr) -> Expr {
        for (variable, value) in self.lets.drain(from..).rev() {
            self.output.bodies[variable.index()] = scope;
            scope = self.output.app(View::Lam(variable).into(), value);
        }
        scope
    }

    /// Writes `function argument` to the output. As a special case, `f (fix r.f r)` is written as
    /// `fix r.f r`, which is equal to it.
    fn apply(&mut self, function: Expr, argument: Expr) -> Expr {
        if let View::Fix(recursion) = argument.view()
            && self.output.split(self.output.body(recursion))
                == Some([function, View::Var(recursion).into()])
        {
            return argument;
        }
        self.output.app(function, argument)
    }

    /// Binds the input `variable` to the simplified `value`, and continues with the variable's scope. A
    /// variable or constant is substituted directly, and any other value gets a `let`.
    fn bind(&mut self, variable: Variable, value: Expr, generation: u8) -> SimplifierStep {
        if let View::Var(_) | View::Constant(_) = value.view() {
            let duplicated = self.usages.of(variable) != Usage::OnceRepeated;
            return self.eliminate(
                variable,
                Meaning::Atom(value, generation.saturating_add(duplicated.into())),
            );
        }
        let written = self.output.variable_like(variable, &self.input);
        self.lets.push((written, value));
        if let Some(template) = self.as_template(value).filter(|_| !self.is_kept(variable)) {
            self.templates.resize(written.index(), None);
            self.templates.push(Some(template));
        } else if self.room > 0 && is_value(&self.output, value) {
            self.unrollable.insert(View::Var(written).into(), false);
        }
        self.enter_scope(variable, renamed(written))
    }

    /// Whether the function that the variable `function` names may be *unrolled*: inlined at each call of a
    /// chain `f (f (f x))`.
    ///
    /// A function qualifies if it only applies its argument, as `λb.b false true` and the Church numerals do.
    /// It also qualifies if it only passes its argument on to a function that may be unrolled, as
    /// `λx.g (g x)` does. Unrolling `λt.t t`, `λx y.x` or a large function would make one function with a
    /// huge normal form, and neither fusion nor the calculator could then measure a tower of that function.
    fn may_unroll(&mut self, function: Expr) -> bool {
        let known = self.unrollable.get(&function).copied();
        let answer = known.unwrap_or_else(|| self.only_applies_its_argument(function));
        self.unrollable.insert(function, answer);
        answer
    }

    fn only_applies_its_argument(&self, mut function: Expr) -> bool {
        let output = &self.output;
        for _ in 0..MAX_GENERATION {
            let Some((parameter, _)) = self.template_of(function) else {
                return self.unrollable.get(&function) != Some(&false);
            };
            let (used, parts) = (
                View::Var(parameter).into(),
                output.walk(output.body(parameter)),
            );
            let uses = parts.clone().filter(|part| *part == used).count();
            let links = parts
                .clone()
                .filter(|part| output.iterated(*part) == Some(used));
            let body = parts.clone().find(|part| part.as_lambda().is_none());
            match body.and_then(|body| output.spine(body).last()) {
                _ if uses != 1 + links.count() => return false,
                Some([head, _]) if head == used => return true,
                _ if parts.clone().any(|part| part.as_lambda().is_some()) => return false,
                _ if parts.clone().last() != Some(used) => return false,
                Some([head, _]) => function = head,
                None => return true,
            }
        }
        false
    }

    /// If the output `value` is a lambda that may be copied into its calls, returns its parameter and its
    /// size in nodes.
    fn as_template(&mut self, value: Expr) -> Option<(Variable, NonZeroU32)> {
        let parameter = value.as_lambda().filter(|_| self.room > 0)?;
        self.scratch.reset();
        let parts = parts_of(&self.output, value, COPIED_LAMBDA_NODES, &self.scratch)?;
        // A lambda such as `λx.f (x x)` is half of a fixed point. Copying it would unroll the recursion,
        // which a later pass can turn into a `fix` instead. Only self-applications after the head of the body
        // count, so the boolean operator `λp q.p p q` may still be copied.
        let head = parts
            .iter()
            .position(|part| part.as_variable().is_some())
            .unwrap_or(0);
        let recurs = parts[head..].iter().any(|part| {
            passed_to_itself(&self.output, *part).is_some_and(|(function, position)| {
                self.output.leading_lambdas(value).nth(position) == Some(function)
            })
        });
        Some((parameter, NonZeroU32::new(parts.len() as u32)?)).filter(|_| !recurs)
    }

    /// Copies the lambda `template` from the output graph to the input graph, so that it can be simplified
    /// again at a call. Its bound variables get new names, and its free variables become [`View::Outer`].
    fn copy_to_input(&mut self, template: Expr) -> Expr {
        self.scratch.reset();
        let parts =
            parts_of(&self.output, template, usize::MAX, &self.scratch).expect("there is no limit");
        let mut renaming = BumpVec::new_in(&self.scratch);
        for part in &parts {
            if let View::Lam(variable) | View::Fix(variable) = part.view() {
                // The new variable has no `Origin`, so the profiler charges the copy to the definition that
                // it is inlined into.
                renaming.push((variable, self.input.variable()));
            }
        }
        let rename = |old: Variable| {
            renaming
                .iter()
                .find(|pair| pair.0 == old)
                .map(|pair| pair.1)
        };
        let mut built: BumpVec<Expr> = BumpVec::new_in(&self.scratch);
        for part in parts.iter().rev() {
            let mut child = || built.pop().expect("children come after their parent");
            let copy = match part.view() {
                View::App(_) => self.input.app(child(), child()),
                View::Var(variable) => rename(variable)
                    .map_or(View::Outer(variable), View::Var)
                    .into(),
                binder @ (View::Lam(variable) | View::Fix(variable)) => {
                    let new = rename(variable).expect("every binder was renamed");
                    self.input.bodies[new.index()] = child();
                    if let View::Lam(_) = binder {
                        View::Lam(new).into()
                    } else {
                        View::Fix(new).into()
                    }
                }
                _ => *part,
            };
            built.push(copy);
        }
        built[0]
    }
}

/// Lists `expr` and all its subterms in prefix order. Returns `None` if there are more than `limit`.
fn parts_of<'a>(
    graph: &Graph,
    expr: Expr,
    limit: usize,
    arena: &'a Bump,
) -> Option<BumpVec<'a, Expr>> {
    let (mut parts, mut pending) = (
        BumpVec::with_capacity_in(32, arena),
        BumpVec::with_capacity_in(32, arena),
    );
    pending.push(expr);
    while let Some(part) = pending.pop() {
        if parts.len() == limit {
            return None;
        }
        parts.push(part);
        match part.view() {
            View::Lam(variable) | View::Fix(variable) => pending.push(graph.body(variable)),
            View::App(at) => pending.extend(graph.applications[at].into_iter().rev()),
            _ => {}
        }
    }
    Some(parts)
}

fn renamed(written: Variable) -> Meaning {
    Meaning::Atom(View::Var(written).into(), 0)
}
