//! Names each closed term that a program passes as an argument many times.
//!
//! A large program is mostly data, and most of that repeats. A closed function is one global
//! whether it is named or not. Any other term is named as `λ_.term`, and called at each use, so that
//! the uses share code and no more. This changes only how often the compiler must read it.
//!
//! **No work is repeated, and nothing lives longer**: only [values](super::sharing::is_value) are named, so
//! each computation still runs where it ran, and no two of them are merged.

use rustc_hash::FxHashMap;

use super::tuning::{LARGE_REPEAT_NODES, MIN_OCCURRENCES};
use crate::budget;
use crate::error::Result;
use crate::ir::{Graph, Place, Variable, View};
use crate::term::Token;

const NONE: u32 = u32::MAX;

/// One of the distinct subterms. Its children come before it.
struct Subterm {
    token: Token,
    children: [u32; 2],
    /// How many lambdas must enclose it.
    reach: u32,
    size: u32,
    /// The subterm that is a lambda around this one, which saves most look-ups.
    lambda: u32,
}

#[derive(Default)]
struct Subterms {
    list: Vec<Subterm>,
    applications: FxHashMap<u64, u32>,
    variables: Vec<u32>,
    constants: FxHashMap<Token, u32>,
}

fn add(list: &mut Vec<Subterm>, token: Token, children: [u32; 2]) -> u32 {
    let reach_of = |nth: usize| list[children[nth] as usize].reach;
    let reach = match token {
        Token::Var(index) => index + 1,
        Token::Lam => reach_of(0).saturating_sub(1),
        Token::App => reach_of(0).max(reach_of(1)),
        _ => 0,
    };
    let size = children[..token.children()]
        .iter()
        .fold(1, |size, child| size + list[*child as usize].size);
    list.push(Subterm {
        token,
        children,
        reach,
        size,
        lambda: NONE,
    });
    list.len() as u32 - 1
}

impl Subterms {
    /// The whole term is last.
    fn of(reversed: impl Iterator<Item = Token>) -> Result<Vec<Subterm>> {
        let mut subterms = Self::default();
        let mut read = Vec::new();
        for token in reversed {
            budget::tick()?;
            let subterm = subterms.intern(token, || read.pop().expect("a term is complete"));
            read.push(subterm);
        }
        Ok(subterms.list)
    }

    #[inline(always)]
    fn intern(&mut self, token: Token, mut child: impl FnMut() -> u32) -> u32 {
        let list = &mut self.list;
        match token {
            Token::App => {
                let children = [child(), child()];
                let key = u64::from(children[0]) << 32 | u64::from(children[1]);
                *self
                    .applications
                    .entry(key)
                    .or_insert_with(|| add(list, token, children))
            }
            Token::Lam => {
                let body = child();
                if list[body as usize].lambda == NONE {
                    list[body as usize].lambda = add(list, token, [body, NONE]);
                }
                list[body as usize].lambda
            }
            Token::Var(index) => {
                for unseen in self.variables.len() as u32..=index {
                    self.variables
                        .push(add(list, Token::Var(unseen), [NONE; 2]));
                }
                self.variables[index as usize]
            }
            _ => *self
                .constants
                .entry(token)
                .or_insert_with(|| add(list, token, [NONE; 2])),
        }
    }
}

/// For each subterm, whether to name it. A named one is written once, so its parts count once.
fn choose(subterms: &[Subterm]) -> Vec<bool> {
    // How often each occurs as an argument, and how often anywhere else.
    let mut occurrences = vec![[0_u32; 2]; subterms.len()];
    occurrences[subterms.len() - 1][1] = 1;
    let mut is_named = vec![false; subterms.len()];
    for (at, subterm) in subterms.iter().enumerate().rev() {
        let [as_argument, elsewhere] = occurrences[at];
        is_named[at] = subterm.reach == 0
            && match (subterm.token, subterm.size) {
                (Token::Lam, LARGE_REPEAT_NODES..) => as_argument >= 2,
                (Token::Lam, _) | (Token::App, LARGE_REPEAT_NODES..) => {
                    as_argument >= MIN_OCCURRENCES
                }
                _ => false,
            };
        let written = elsewhere + if is_named[at] { 1 } else { as_argument };
        for (nth, &child) in subterm.children[..subterm.token.children()]
            .iter()
            .enumerate()
        {
            occurrences[child as usize][1 - nth] += written;
        }
    }
    is_named
}

/// Takes the term's tokens from the last to the first.
pub fn name_repeats(reversed: impl Iterator<Item = Token>) -> Result<Graph> {
    let subterms = Subterms::of(reversed)?;
    let mut graph = Graph::default();
    let mut names: Vec<Option<Variable>> = vec![None; subterms.len()];
    let mut pending = Vec::new();
    let mut scope_place = Place::Root;
    for (at, _) in (0..)
        .zip(choose(&subterms))
        .filter(|(_, is_named)| *is_named)
    {
        let name = *names[at as usize].insert(graph.variable());
        let [function_place, mut value_place] = graph.open_application(scope_place);
        *graph.at(function_place) = View::Lam(name).into();
        if subterms[at as usize].token == Token::App {
            let unused = graph.variable();
            *graph.at(value_place) = View::Lam(unused).into();
            value_place = Place::Body(unused);
        }
        pending.push((at, value_place, 0));
        scope_place = Place::Body(name);
    }
    pending.push((subterms.len() as u32 - 1, scope_place, 0));
    let mut scope = Vec::new();
    while let Some((at, place, depth)) = pending.pop() {
        budget::tick()?;
        let Subterm {
            token, children, ..
        } = subterms[at as usize];
        scope.truncate(depth);
        let view = match token {
            Token::Lam => {
                let variable = graph.variable();
                scope.push(variable);
                pending.push((children[0], Place::Body(variable), depth + 1));
                View::Lam(variable)
            }
            Token::App => {
                let [function_place, argument_place] = graph.open_application(place);
                match names[children[1] as usize].map(|name| View::Var(name).into()) {
                    Some(name) if subterms[children[1] as usize].token == Token::App => {
                        *graph.at(argument_place) = graph.app(name, name);
                    }
                    Some(name) => *graph.at(argument_place) = name,
                    None => pending.push((children[1], argument_place, depth)),
                }
                pending.push((children[0], function_place, depth));
                continue;
            }
            Token::Var(index) => View::Var(scope[depth - 1 - index as usize]),
            constant => View::Constant(constant),
        };
        *graph.at(place) = view.into();
    }
    Ok(graph)
}
