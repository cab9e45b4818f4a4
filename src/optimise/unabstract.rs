//! Turns birds back into lambdas, which undoes bracket abstraction in linear time.
//!
//! A bird that lacks an argument is applied to a new variable and [contracted](super::contract). Its rule
//! then carries the variable to where it is used:
//!
//! ```text
//! B f g         becomes   λx.f (g x)
//! B (f a) g     becomes   let t = f a in λx.t (g x)
//! S f g (h a)   becomes   let t = h a in f t (g t)
//! ```
//!
//! If the graph grows by more than [`SPARE_NODES`], the remaining birds are left as they are.
//!
//! **No work is repeated**: a computation is first bound by a `let` if it would otherwise move into the new
//! lambda, which [may run more than once](super::sharing::may_repeat), or if a bird would duplicate it. The
//! second and third examples show these two cases.
//!
//! **Nothing lives longer**: that `let` makes its thunk at the same point as the birds did.

use super::contract::{BirdTerm, BirdTermKind, Contractor};
use super::flock::read_flock;
use super::tuning::SPARE_NODES;
use crate::budget;
use crate::error::Result;
use crate::ir::{Graph, Place, View};
use crate::term::{Combinator, Token};

struct LambdaWriter {
    birds: Contractor,
    graph: Graph,
    pending: Vec<(BirdTerm, Place)>,
    /// The worklist of `write_function`: partial applications that have yet to be searched for computations.
    /// It is a field so that its memory is reused.
    inside: Vec<BirdTerm>,
    max_size: usize,
}

pub struct Unabstracted {
    pub graph: Graph,
    /// Whether the graph reached its size limit, so that some birds may not have been turned into lambdas.
    pub has_birds: bool,
}

pub fn unabstract(tokens: &[Token]) -> Result<Unabstracted> {
    let (mut birds, mut graph) = (Contractor::default(), Graph::default());
    let root = birds.read(tokens, &mut graph)?;
    write_out(birds, root, graph, tokens.len() / 2)
}

pub fn unabstract_flock(flock: &[Combinator]) -> Result<Unabstracted> {
    let mut birds = Contractor::default();
    let root = read_flock(&mut birds, flock);
    write_out(birds, root, Graph::default(), flock.len() - 1)
}

/// Writes the contracted term `root` into `graph`, with lambdas in place of birds. `size` is roughly the
/// number of applications in the source, and sets the limit on the graph's growth.
fn write_out(birds: Contractor, root: BirdTerm, graph: Graph, size: usize) -> Result<Unabstracted> {
    let mut writer = LambdaWriter {
        birds,
        graph,
        pending: vec![(root, Place::Root)],
        inside: Vec::new(),
        max_size: size + SPARE_NODES,
    };
    while let Some((node, place)) = writer.pending.pop() {
        budget::tick()?;
        writer.write(node, place);
    }
    Ok(Unabstracted {
        has_birds: writer.graph.size() >= writer.max_size,
        graph: writer.graph,
    })
}

impl LambdaWriter {
    /// Writes the outermost node of `term` at `place`, and pushes its children on `pending`.
    fn write(&mut self, term: BirdTerm, place: Place) {
        let may_grow = self.graph.size() < self.max_size;
        let expr = match term.kind() {
            _ if term.lacks() > 0 && may_grow => return self.write_function(term, place),
            BirdTermKind::Bird if may_grow => {
                return self.graph.graft(place, term.bird().definition());
            }
            BirdTermKind::Bird => View::Constant(Token::Combinator(term.bird())).into(),
            BirdTermKind::Atom => term.expr(),
            BirdTermKind::Lambda => {
                let [variable, body] = self.birds.take_apart(term);
                let variable = variable
                    .expr()
                    .as_variable()
                    .expect("a lambda binds a variable");
                self.pending.push((body, Place::Body(variable)));
                View::Lam(variable).into()
            }
            BirdTermKind::App => {
                let [function, argument] = self.birds.take_apart(term);
                if may_grow && function.lacks() == 1 {
                    return self.write_redex(function, argument, place);
                }
                let [function_place, argument_place] = self.graph.open_application(place);
                return self
                    .pending
                    .extend([(argument, argument_place), (function, function_place)]);
            }
        };
        *self.graph.at(place) = expr;
    }

    /// Writes `let x = value in …` at `place`, for a new variable `x`, and returns `x`. `place` is updated to
    /// the body of the `let`.
    fn name(&mut self, value: BirdTerm, place: &mut Place) -> BirdTerm {
        let variable = self.graph.variable();
        let [function_place, value_place] = self.graph.open_application(*place);
        *self.graph.at(function_place) = View::Lam(variable).into();
        self.pending.push((value, value_place));
        *place = Place::Body(variable);
        BirdTerm::atom(View::Var(variable))
    }

    /// Writes `function last`, a bird with all its arguments that was not contracted because its rule would
    /// duplicate an argument. That argument is bound by a `let`, so that the bird duplicates only a variable.
    fn write_redex(&mut self, function: BirdTerm, mut last: BirdTerm, mut place: Place) {
        match self.birds.obstacle(function, last) {
            None => {}
            Some(0) => last = self.name(last, &mut place),
            Some(from_end) => {
                let holder = (1..from_end).fold(function, |longer, _| self.birds.parts(longer)[0]);
                let argument = self.birds.parts(holder)[1];
                self.birds.parts(holder)[1] = self.name(argument, &mut place);
            }
        }
        let contracted = self.birds.apply(function, last);
        self.pending.push((contracted, place));
    }

    /// Writes a bird with too few arguments as the lambda `λx.function x`. Each computation among the
    /// arguments is first bound by a `let` outside the lambda, so that all calls still share it.
    fn write_function(&mut self, function: BirdTerm, mut place: Place) {
        self.inside
            .extend((!function.is_inert()).then_some(function));
        while let Some(holder) = self.inside.pop() {
            let parts = (*self.birds.parts(holder)).map(|part| match part {
                _ if part.is_inert() => part,
                _ if part.lacks() > 0 => self.inside.push_mut(part).made_inert(),
                _ => self.name(part, &mut place),
            });
            *self.birds.parts(holder) = parts;
        }
        let parameter = self.graph.variable();
        *self.graph.at(place) = View::Lam(parameter).into();
        let body = self
            .birds
            .apply(function, BirdTerm::atom(View::Var(parameter)));
        self.pending.push((body, Place::Body(parameter)));
    }
}
