//! Replaces the parts of a program that have a name or a literal by [atoms](super::atoms).
//!
//! The term is visited from the top down, and the scope of a `let` before its value. So the largest part that
//! has a name wins, and whatever an evaluation or a match reads has not been replaced yet.

use super::analysis::Analysis;
use super::atoms::{Atom, Atoms, call};
use super::calls::{FoundCall, Matcher};
use super::forms::Forms;
use super::library::{Function, StandardLibrary};
use super::literals::literal;
use super::tuning::LONGEST_CALL;
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Occurrences, Place, Variable, View};

/// The library's names for terms that any data with three cases has too. They are used only in a program that
/// has some recursive function of the library.
const ORDERINGS: [&str; 3] = ["less", "equal", "greater"];

struct Namer<'a> {
    program: Analysis,
    forms: Forms,
    library: &'a StandardLibrary,
    atoms: &'a mut Atoms,
    inlinable: Vec<&'a Function>,
    occurrences: Occurrences,
    uses_library: bool,
    /// For each variable, whether it belongs to a `let` whose value has become part of a named call.
    is_absorbed: Vec<bool>,
    /// The places of the integers 0 and -1. Any other data with four cases has the same two terms, so they
    /// become literals only if `has_integers` is true at the end, or if one of them is the whole program.
    doubtful_integers: Vec<(Place, Atom)>,
    has_integers: bool,
}

pub fn name_parts(
    mut program: Analysis,
    library: &StandardLibrary,
    atoms: &mut Atoms,
) -> Result<Graph> {
    let forms = Forms::new(&mut program, &mut |from, letter| {
        library.trie.find(from, letter)
    })?;
    let (recursions, has_primitives) = (forms.recursions(), program.graph.has_primitives);
    atoms.has_library = library.has("append");
    let mut namer = Namer {
        inlinable: library.inlinable(&recursions, has_primitives),
        uses_library: has_primitives || !recursions.is_empty(),
        occurrences: Occurrences::count(&program.graph),
        is_absorbed: vec![false; program.graph.bodies.len()],
        doubtful_integers: Vec::new(),
        has_integers: has_primitives,
        program,
        forms,
        library,
        atoms,
    };
    // Each entry is a place, and the variable that a `let` binds to the term there.
    let mut pending: Vec<(Place, Option<Variable>)> = vec![(Place::Root, None)];
    while let Some((place, name)) = pending.pop() {
        budget::tick()?;
        if name.is_some_and(|name| namer.is_absorbed[name.index()]) {
            *namer.program.graph.at(place) = namer.atoms.expr(Atom::Tuple(0));
            continue;
        }
        namer.rewrite(place);
        let graph = &mut namer.program.graph;
        match graph.at(place).view() {
            View::Lam(variable) | View::Fix(variable) => {
                pending.push((Place::Body(variable), None))
            }
            View::App(at) => {
                let name = graph.applications[at][0].as_lambda();
                let function = name.map_or(Place::Function(at as u32), Place::Body);
                pending.extend([(Place::Argument(at as u32), name), (function, None)]);
            }
            _ => {}
        }
    }
    for (place, atom) in namer.doubtful_integers {
        if namer.has_integers || place == Place::Root {
            *namer.program.graph.at(place) = namer.atoms.expr(atom);
        }
    }
    Ok(namer.program.graph)
}

impl<'a> Namer<'a> {
    fn rewrite(&mut self, place: Place) {
        let expr = *self.program.graph.at(place);
        let replacement = match self.function_at(expr) {
            // A variable gets its name from the value of its `let`.
            _ if expr.as_variable().is_some() => None,
            Some(function) => Some(self.atom_for(function)),
            None => (self.as_literal(expr, place))
                .or_else(|| self.as_call(expr, place))
                .or_else(|| self.as_match(expr)),
        };
        *self.program.graph.at(place) = replacement.unwrap_or(expr);
    }

    /// The function of the library that `expr` is equal to, if any.
    fn function_at(&mut self, expr: Expr) -> Option<&'a Function> {
        let library = self.library;
        let follow = &mut |from, letter| library.trie.find(from, letter);
        let function = library.with_form(self.forms.find(&mut self.program, expr, follow)?)?;
        (self.uses_library || !ORDERINGS.contains(&&*function.name)).then_some(function)
    }

    fn atom_for(&mut self, function: &Function) -> Expr {
        self.atoms
            .expr(Atom::Library(function.name.clone(), function.arity))
    }

    /// The function of the library at the head of the call `expr`.
    fn callee_of(&mut self, expr: Expr) -> Option<&'a Function> {
        let [head, _] = self.program.graph.spine(expr).take(LONGEST_CALL).last()?;
        self.function_at(head)
    }

    fn as_literal(&mut self, expr: Expr, place: Place) -> Option<Expr> {
        let term = self.program.as_closed(expr)?;
        // A call such as `int-mul +6 +7` says more than its result does.
        if self.callee_of(term).is_some_and(Function::has_recursion) {
            return None;
        }
        let atom = literal(&mut self.program, term)?;
        if let Atom::Integer(value) = &atom {
            if !self.has_integers && matches!(i8::try_from(value), Ok(-1 | 0)) {
                self.doubtful_integers.push((place, atom));
                return None;
            }
            self.has_integers = true;
        }
        Some(self.atoms.expr(atom))
    }

    fn as_call(&mut self, expr: Expr, place: Place) -> Option<Expr> {
        self.program
            .graph
            .split(expr)
            .filter(|it| it[0].as_lambda().is_none())?;
        // A call that has a name already gets another only if that says more, as `reverse` does for a `foldl`.
        let least = self.callee_of(expr).map_or(0, Function::body_length);
        let mut matcher = Matcher::new(self.library, &mut self.program, &mut self.forms);
        let (function, found) = (self.inlinable.iter())
            .take_while(|function| function.body_length() > least)
            .find_map(|it| Some((*it, matcher.find(it, (expr, place), &self.occurrences)?)))?;
        let FoundCall {
            arguments,
            lets,
            absorbed,
        } = found;
        for variable in absorbed {
            self.is_absorbed[variable.index()] = true;
        }
        let head = self.atom_for(function);
        let graph = &mut self.program.graph;
        let mut whole = call(graph, head, arguments);
        for (name, value) in lets.into_iter().rev() {
            graph.bodies[name.index()] = whole;
            whole = graph.app(View::Lam(name).into(), value);
        }
        Some(whole)
    }

    /// Rewrites `list (λitem rest _.B) empty` as `match list empty (λitem rest.B)`. The matcher cannot find
    /// this call, since the body of `match` does not contain `λitem rest.B` as it stands.
    fn as_match(&mut self, expr: Expr) -> Option<Expr> {
        let graph = &self.program.graph;
        let [chosen, empty] = graph.split(expr)?;
        let [list, cell] = graph
            .split(chosen)
            .filter(|it| it[0].as_lambda().is_none())?;
        let rest = graph
            .body(graph.innermost_let(cell.as_lambda()?))
            .as_lambda()?;
        let holder = graph.innermost_let(rest);
        let unused = graph.body(holder).as_lambda()?;
        (self.atoms.has_library && self.occurrences.are_exactly(unused, 0)).then_some(())?;
        // A constructor such as `λa b c.a field` looks like such a lambda too, but is an ordinary argument.
        let is_constructed =
            graph.is_data(cell, &self.occurrences) && graph.body(unused).as_variable().is_none();
        // In `shape (λa.A) (λb c _.B) C`, the lambdas are more likely the cases of other data.
        let calls = Vec::from_iter(graph.spine(list).take(LONGEST_CALL));
        let has_other_cases = calls
            .iter()
            .any(|[_, argument]| argument.as_lambda().is_some())
            && calls
                .last()
                .is_some_and(|[head, _]| self.program.is_parameter(*head));
        (!is_constructed && !has_other_cases && !self.program.lacks_arguments(list, 0))
            .then_some(())?;
        let graph = &mut self.program.graph;
        let inner = graph.body(unused);
        graph.bodies[holder.index()] = inner;
        // Everything from `cell` down to the removed lambda has changed its meaning.
        let mut changed = Some(cell);
        while let Some(part) = changed {
            self.program.forget(part);
            changed = (part
                .as_lambda()
                .or(self.program.graph.as_let(part).map(|it| it.0)))
            .map(|binder| self.program.graph.body(binder))
            .filter(|body| *body != inner);
        }
        let head = self.atoms.expr(Atom::Library("match".to_owned(), 3));
        Some(call(&mut self.program.graph, head, [list, empty, cell]))
    }
}
