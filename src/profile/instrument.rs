//! Compiles a program so that each block belongs to one account.
//!
//! After optimising, each use of one of the user's functions is wrapped in a lambda that counts its calls. If `f`
//! has two parameters:
//!
//! ```text
//! map (f a) list      becomes      map (let counted = λx y.f x y in counted a) list
//! ```

use rustc_hash::FxHashMap;

use super::accounts::{Account, Accounts};
use crate::bytecode::Program;
use crate::compile::{OptLevel, assemble};
use crate::error::Result;
use crate::ir::{Expr, Graph, Origin, Place, Variable, View};
use crate::language::Statement;
use crate::lift::{ArgumentPassing, Lifter};
use crate::optimise::optimise_graph;
use crate::switches::Switches;
use crate::syntax::{Sites, Source};
use crate::term::{Term, Token, with_numerals_in_digits};

/// Compiles `source`, which was parsed for a profile. Also returns the accounts, and for each block the number of
/// its account. A block that all definitions share, such as a block of data, has `None`.
pub fn compile_to_profile(
    mut source: Source,
    level: OptLevel,
    switches: Switches,
) -> Result<(Program, Accounts, Vec<Option<u32>>)> {
    let Sites { list, whole, marks } = source.sites.take().expect("it was parsed for a profile");
    let (term, mut accounts) = (source.clone().into_term()?, Accounts::new(list));
    let whole = accounts.number(Account::Code {
        site: whole,
        owner: whole,
    });
    let mut graph = graph_with_sites(&term, &marks);
    assign_accounts(&mut graph, &mut accounts, whole);
    if level == OptLevel::O1 {
        graph = optimise_graph(graph, switches)?;
    }
    count_calls(&mut graph, &mut accounts, whole);
    let mut lifter = Lifter::default();
    if graph.has_primitives {
        lifter.write_library()?;
    }
    lifter.origins = Some(Vec::new());
    let statement =
        Statement::Normalise(lifter.lift(graph, &term.texts, ArgumentPassing::Shared)?);
    let origins = lifter.origins.take().unwrap_or_default();
    let program = assemble(lifter, vec![statement], &source)?;
    let mut of_block = vec![None; program.blocks().len()];
    for (block, account) in origins {
        of_block[block.index()] = Some(account.unwrap_or(whole));
    }
    Ok((program, accounts, of_block))
}

/// The graph of `term`, in which the variable of each lambda in `marks` has the origin `NameOf` its site.
fn graph_with_sites(term: &Term, marks: &[(usize, u32)]) -> Graph {
    let (mut tokens, mut origins, mut marks) = (Vec::new(), Vec::new(), marks.iter().peekable());
    for (at, token) in term.tokens.iter().enumerate() {
        // Each bird is replaced by its definition here. The optimiser's `unabstract` pass would also turn
        // birds into lambdas, but would lose track of which definition each lambda is in.
        let part = match token {
            Token::Combinator(bird) => bird.definition().into(),
            _ => with_numerals_in_digits(std::slice::from_ref(token)),
        };
        let origin = marks
            .next_if(|mark| mark.0 == at)
            .map(|mark| Origin::NameOf(mark.1));
        origins.extend(
            part.iter()
                .filter(|token| **token == Token::Lam)
                .map(|_| origin),
        );
        tokens.extend_from_slice(&part);
    }
    Graph {
        origins,
        ..Graph::from_tokens(&tokens)
    }
}

/// Replaces each site among the graph's origins by an account, and gives every other variable the account of the
/// innermost definition around it, or else the account `whole`.
fn assign_accounts(graph: &mut Graph, accounts: &mut Accounts, whole: u32) {
    graph.origins.resize(graph.bodies.len(), None);
    let mut pending = vec![(graph.root, whole)];
    while let Some((expr, account)) = pending.pop() {
        match (expr.view(), graph.as_let(expr)) {
            (_, Some((name, value))) if let Some(Origin::NameOf(site)) = graph.origin(name) => {
                let definition = &accounts.sites[site as usize];
                let owner = if definition.is_users_top_level {
                    site
                } else {
                    accounts.owner(account)
                };
                let is_counted = definition.counted_parameters > 0;
                let own = accounts.number(Account::Code { site, owner });
                graph.origins[name.index()] = Some(if is_counted {
                    Origin::KeptFunction(own)
                } else {
                    Origin::NameOf(own)
                });
                pending.extend([(graph.body(name), account), (value, own)]);
            }
            (View::App(at), _) => {
                pending.extend(graph.applications[at].map(|part| (part, account)))
            }
            (View::Lam(variable) | View::Fix(variable), _) => {
                graph.origins[variable.index()] = Some(Origin::Inside(account));
                pending.push((graph.body(variable), account));
            }
            _ => {}
        }
    }
}

/// If `value` is a recursion, returns the variable by which it calls itself, and the function inside. At `-O0`
/// that is the argument `λself.function` of a fixed point.
fn recursion(graph: &Graph, value: Expr) -> Option<(Variable, Expr)> {
    let itself = match value.view() {
        View::Fix(itself) => itself,
        _ => graph.split(value)?[1].as_lambda()?,
    };
    Some((itself, graph.body(itself)))
}

fn count_calls(graph: &mut Graph, accounts: &mut Accounts, whole: u32) {
    // For each variable that stands for a counted function: its site, and how many arguments make a call.
    let mut functions: FxHashMap<Variable, (u32, usize)> = FxHashMap::default();
    let mut pending = vec![(Place::Root, accounts.owner(whole))];
    while let Some((place, caller)) = pending.pop() {
        let expr = *graph.at(place);
        let owner_of = |variable: Variable| {
            graph
                .origin(variable)
                .map_or(caller, |it| accounts.owner(it.number()))
        };
        match (expr.view(), graph.as_let(expr)) {
            (View::App(at), Some((name, value))) => {
                pending.extend([
                    (Place::Body(name), caller),
                    (Place::Argument(at as u32), owner_of(name)),
                ]);
                if let Some(origin @ Origin::KeptFunction(own)) = graph.origin(name) {
                    let (site, recursion) = (accounts.owner(own), recursion(graph, value));
                    let lambdas = graph
                        .leading_lambdas(recursion.map_or(value, |it| it.1))
                        .count();
                    let arity = lambdas.min(accounts.sites[site as usize].counted_parameters);
                    for variable in recursion
                        .map(|it| it.0)
                        .into_iter()
                        .chain([name])
                        .filter(|_| arity > 0)
                    {
                        functions.insert(variable, (site, arity));
                        graph.origins[variable.index()] = Some(origin);
                    }
                }
            }
            (View::App(at), None) => pending.extend(
                [Place::Function(at as u32), Place::Argument(at as u32)].map(|it| (it, caller)),
            ),
            (View::Lam(variable) | View::Fix(variable), _) => {
                pending.push((Place::Body(variable), owner_of(variable)))
            }
            (View::Var(variable), _) if let Some(&(callee, arity)) = functions.get(&variable) => {
                let account = accounts.number(Account::Calls { caller, callee });
                let is_called = matches!(place, Place::Function(_));
                *graph.at(place) = counted(graph, expr, arity, account, is_called);
            }
            _ => {}
        }
    }
}

/// Builds `λx₁ … xₙ.function x₁ … xₙ`, whose lambda belongs to `account`. If it `is_called` on the spot, it is put
/// into `let counted = … in counted`, because a lambda that is called on the spot is a `let`, and gets no block.
fn counted(graph: &mut Graph, function: Expr, arity: usize, account: u32, is_called: bool) -> Expr {
    let variables = Vec::from_iter((0..=arity).map(|_| graph.variable()));
    graph.origins.resize(graph.bodies.len(), None);
    let (name, parameters) = (variables[0], &variables[1..]);
    let mut value = parameters
        .iter()
        .fold(function, |call, it| graph.app(call, View::Var(*it).into()));
    for &parameter in parameters.iter().rev() {
        graph.origins[parameter.index()] = Some(Origin::Inside(account));
        graph.bodies[parameter.index()] = value;
        value = View::Lam(parameter).into();
    }
    graph.bodies[name.index()] = View::Var(name).into();
    if is_called {
        graph.app(View::Lam(name).into(), value)
    } else {
        value
    }
}
