//! One pass of the simplifier: an abstract machine that reads one graph and writes another.
//!
//! It walks down the head of the term with a stack of arguments, as an evaluator would. A value
//! that is used once stays unread until its use, so each node is visited once and a whole chain
//! of redexes goes in a single pass. Any other value is written out as a `let`.
//!
//! **No work is repeated**: a computation moves only to a use that is [`Usage::Once`], and only lambdas
//! are copied or moved into a body that may repeat. **Nothing lives longer**: a `let` floats out of an
//! argument or of another `let`, but never out of a body that may repeat, and self-applications become
//! one variable only if that shares no computation (see `is_recursion`).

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
use crate::ir::{Expr, Graph, Variable, View};

/// What a variable of the input stands for.
#[derive(Clone, Copy)]
enum Meaning {
    /// A leaf of the output, and its generation.
    Atom(Expr, u8),
    /// Input that will be simplified at its only use.
    Deferred(Expr),
    /// This lambda, used only as `x x`, whose own variable is used only that way: a recursion.
    Generator(Variable),
    /// The variable of such a lambda: `x x` is this variable of the output.
    Recursive(Variable),
}

/// What to do with the expression being simplified.
#[derive(Clone, Copy)]
enum Then {
    Finish,
    /// Bind this input variable to it, and go on with that variable's scope.
    Bind(Variable),
    /// Make it the body of this output `Lam` or `Fix`.
    Enclose(Expr),
    /// Apply this output to it.
    Apply(Expr),
}

#[derive(Clone, Copy)]
struct SimplifierFrame {
    then: Then,
    /// The lengths of the two stacks when the frame was opened.
    arguments: u32,
    lets: u32,
}

enum SimplifierStep {
    Simplify(Expr),
    /// This output, of this generation if it is a leaf, is the head of the waiting arguments.
    Head(Expr, u8),
}

struct Simplifier<'a> {
    input: Graph,
    output: Graph,
    usages: Usages<'a>,
    meanings: BumpVec<'a, Meaning>,
    arguments: Vec<Expr>,
    /// Output bindings that have not yet been wrapped around their scope.
    lets: Vec<(Variable, Expr)>,
    frames: Vec<SimplifierFrame>,
    /// For each output variable that is bound to a lambda worth copying: that lambda, and its size.
    templates: BumpVec<'a, Option<(Variable, NonZeroU32)>>,
    /// The answers of [`Self::may_unroll`] so far. A function that is recursive or too large to copy has `false`.
    unrollable: FxHashMap<Expr, bool>,
    /// The inner call of the latest `f (f x)` that was not unrolled, which must not be either.
    last_link: Expr,
    /// How many applications of the input are the source's own, and no result of simplifying.
    source_calls: usize,
    /// For what copying one lambda needs.
    scratch: Bump,
    /// How many more nodes may be copied.
    room: usize,
    changed: bool,
}

/// Writes the simplified `input` over `output`, and returns whether anything was simplified. Copies of
/// small lambdas may add `room` nodes. The first pass is known by its `output`, which is still empty.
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

    /// Gives `variable` its meaning, and goes on with its scope.
    fn enter_scope(&mut self, variable: Variable, meaning: Meaning) -> SimplifierStep {
        self.meanings[variable.index()] = meaning;
        SimplifierStep::Simplify(self.input.body(variable))
    }

    fn eliminate(&mut self, variable: Variable, meaning: Meaning) -> SimplifierStep {
        self.changed = true;
        self.enter_scope(variable, meaning)
    }

    /// Writes a binder for `variable` to the output, and goes on inside it.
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

    fn simplify(&mut self, expr: Expr) -> SimplifierStep {
        match expr.view() {
            View::App(at) => self.application(expr, at),
            View::Lam(variable) => match self.next_argument() {
                None => self.lambda(variable),
                Some(argument) => match self.usages.of(variable) {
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

    /// The leaf of the output that `expr` stands for, and its generation.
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

    /// Whether a short `chain` of calls `f (g (h x))` has a known `x`. The chain is then data, such as a list
    /// of bits, and not the body of a function that could be a storey of a tower.
    fn ends_in_data(&self, chain: Expr) -> bool {
        let links = std::iter::successors(Some(chain), |link| Some(self.input.split(*link)?[1]));
        let end = links.take(COPIED_LAMBDA_NODES).last().unwrap_or(chain);
        end.as_lambda().is_some()
            || (self.as_atom(end)).is_some_and(|(atom, _)| self.template_of(atom).is_some())
    }

    fn template_of(&self, atom: Expr) -> Option<(Variable, NonZeroU32)> {
        *self.templates.get(atom.as_variable()?.index())?
    }

    /// A lambda with no argument. It is a value, so moving it repeats no work.
    fn lambda(&mut self, variable: Variable) -> SimplifierStep {
        if let Then::Bind(name) = self.frame().then {
            let meaning = match self.usages.of(name) {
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

    /// Whether `(λx.B) (λx.B)` may become `fix r.B`, with `r` for each `x x`. The uses of `r` share one
    /// thunk, so `x x` must either be evaluated only once as it stands, or be no work.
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

    fn head(&mut self, head: Expr, generation: u8) -> SimplifierStep {
        if let Some(argument) = self.next_argument() {
            return self.open(Then::Apply(head), argument);
        }
        let frame = self.frame();
        self.frames.pop();
        // The bindings around a value move outward, so that it need not be suspended.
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

    /// For `fix f.let g = λ… in λx y.…`, the last parameter. Inside that `g` is no more work, and
    /// outside it would make `f` a knot, which no call can see through.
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

    fn wrap_lets(&mut self, from: usize, mut scope: Expr) -> Expr {
        for (variable, value) in self.lets.drain(from..).rev() {
            self.output.bodies[variable.index()] = scope;
            scope = self.output.app(View::Lam(variable).into(), value);
        }
        scope
    }

    /// Writes an application, except that `f (fix r. f r)` is just the fixed point.
    fn apply(&mut self, function: Expr, argument: Expr) -> Expr {
        if let View::Fix(recursion) = argument.view()
            && self.output.split(self.output.body(recursion))
                == Some([function, View::Var(recursion).into()])
        {
            return argument;
        }
        self.output.app(function, argument)
    }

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
        if let Some(template) = self.as_template(value) {
            self.templates.resize(written.index(), None);
            self.templates.push(Some(template));
        } else if self.room > 0 && is_value(&self.output, value) {
            self.unrollable.insert(View::Var(written).into(), false);
        }
        self.enter_scope(variable, renamed(written))
    }

    /// Whether the variable `function` may be copied into `f (f (f x))`. It must only apply its argument, as
    /// `λb.b false true` and the Church numerals do, or only pass it on to a function that may be unrolled too,
    /// as `λx.g (g x)` does. Unrolling `λt.t t`, `λx y.x` or a large function would make one function with a huge normal form,
    /// and neither fusion nor the calculator could then measure a tower of that function.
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

    fn as_template(&mut self, value: Expr) -> Option<(Variable, NonZeroU32)> {
        let parameter = value.as_lambda().filter(|_| self.room > 0)?;
        self.scratch.reset();
        let parts = parts_of(&self.output, value, COPIED_LAMBDA_NODES, &self.scratch)?;
        // Copying half of a recursion would unroll it, where a later pass can tie it. Its call
        // comes after the head of the body, which tells it from a boolean's `p q p`.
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

    /// Copies a small piece of output back to the input, with new variables.
    fn copy_to_input(&mut self, template: Expr) -> Expr {
        self.scratch.reset();
        let parts =
            parts_of(&self.output, template, usize::MAX, &self.scratch).expect("there is no limit");
        let mut renaming = BumpVec::new_in(&self.scratch);
        for part in &parts {
            if let View::Lam(variable) | View::Fix(variable) = part.view() {
                // It has no origin, so a profile puts a copy down to the place that it is copied to.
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

/// `expr` and everything in it, in prefix order, unless that is more than `limit`.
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
