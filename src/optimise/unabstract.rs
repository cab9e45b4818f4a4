//! Turns birds back into lambdas, which undoes bracket abstraction in linear time.
//!
//! A bird that lacks an argument is given a new variable, and [contracted](super::contract), which
//! carries the variable to where it is used.
//!
//! **No work is repeated**: a computation that a bird copies, or that waits inside a function and so would
//! come into a body that [may repeat](super::sharing::may_repeat), is named by a `let` first. **Nothing lives
//! longer**: that `let` stands where the birds made the thunk.

use super::contract::{Contractor, Handle, HandleKind};
use super::flock::read_flock;
use super::tuning::SPARE_NODES;
use crate::budget;
use crate::error::Result;
use crate::ir::{Graph, Place, View};
use crate::term::{Combinator, Token};

struct LambdaWriter {
    birds: Contractor,
    graph: Graph,
    pending: Vec<(Handle, Place)>,
    /// Scratch space for going through one function's arguments.
    inside: Vec<Handle>,
    max_size: usize,
}

pub struct Unabstracted {
    pub graph: Graph,
    /// Whether it grew so much that some birds were left as they are.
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

/// `size` is about how many applications the source had.
fn write_out(birds: Contractor, root: Handle, graph: Graph, size: usize) -> Result<Unabstracted> {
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
    /// Writes the outermost part of `term`, and leaves the rest pending.
    fn write(&mut self, term: Handle, place: Place) {
        let may_grow = self.graph.size() < self.max_size;
        let expr = match term.kind() {
            _ if term.lacks() > 0 && may_grow => return self.write_function(term, place),
            HandleKind::Bird if may_grow => {
                return self.graph.graft(place, term.bird().definition());
            }
            HandleKind::Bird => View::Constant(Token::Combinator(term.bird())).into(),
            HandleKind::Atom => term.expr(),
            HandleKind::Lambda => {
                let [variable, body] = self.birds.take_apart(term);
                let variable = variable
                    .expr()
                    .as_variable()
                    .expect("a lambda binds a variable");
                self.pending.push((body, Place::Body(variable)));
                View::Lam(variable).into()
            }
            HandleKind::App => {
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

    /// Writes a `let` of `value` at `place`, which moves on to its scope. Returns the variable.
    fn name(&mut self, value: Handle, place: &mut Place) -> Handle {
        let variable = self.graph.variable();
        let [function_place, value_place] = self.graph.open_application(*place);
        *self.graph.at(function_place) = View::Lam(variable).into();
        self.pending.push((value, value_place));
        *place = Place::Body(variable);
        Handle::atom(View::Var(variable))
    }

    /// A bird with all its arguments, which would copy one that is no variable.
    fn write_redex(&mut self, function: Handle, mut last: Handle, mut place: Place) {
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

    /// A bird with too few arguments.
    fn write_function(&mut self, function: Handle, mut place: Place) {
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
            .apply(function, Handle::atom(View::Var(parameter)));
        self.pending.push((body, Place::Body(parameter)));
    }
}
