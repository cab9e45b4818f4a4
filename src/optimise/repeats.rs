//! Common-subexpression elimination for large programs: binds a name to each closed term that is passed as an
//! argument many times. The repeats are found by hash-consing.
//!
//! A large program is mostly data, and most of that data repeats. Naming a repeated term lets the later
//! passes read it only once. With a closed lambda `L` and a large closed application `A`:
//!
//! ```text
//! f L L L L   becomes   let n = L in f n n n n
//! f A A A A   becomes   let n = λ_.A in f (n n) (n n) (n n) (n n)
//! ```
//!
//! A closed lambda becomes one global whether it is named or not. An application is wrapped in a lambda that
//! each use calls with a dummy argument, so the uses share code but not a result. A term with free variables
//! is never named.
//!
//! **No work is repeated, and nothing lives longer**: only [values](super::sharing::is_value) are bound to
//! names, so each computation still runs where it did, and no two computations are merged.

use rustc_hash::FxHashMap;

use super::tuning::{LARGE_REPEAT_NODES, MIN_OCCURRENCES};
use crate::budget;
use crate::error::Result;
use crate::ir::{Graph, Place, Variable, View};
use crate::term::Token;

const NONE: u32 = u32::MAX;

/// A hash-consed subterm: all equal subterms share one entry in the list. `children` are indices of earlier
/// entries.
struct Subterm {
    token: Token,
    children: [u32; 2],
    /// How many lambdas must enclose the subterm to bind all its free variables. It is 0 for a closed term.
    lambdas_needed: u32,
    size: u32,
    /// The index of the lambda that has this subterm as its body, or `NONE`. With this field, lambdas need no
    /// look-up in a hash table.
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
    let needed_by = |nth: usize| list[children[nth] as usize].lambdas_needed;
    let lambdas_needed = match token {
        Token::Var(index) => index + 1,
        Token::Lam => needed_by(0).saturating_sub(1),
        Token::App => needed_by(0).max(needed_by(1)),
        _ => 0,
    };
    let size = children[..token.children()]
        .iter()
        .fold(1, |size, child| size + list[*child as usize].size);
    list.push(Subterm {
        token,
        children,
        lambdas_needed,
        size,
        lambda: NONE,
    });
    list.len() as u32 - 1
}

impl Subterms {
    /// Lists the distinct subterms of a term, given its tokens from the last to the first. The whole term is
    /// the last entry.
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

/// Decides for each subterm whether to bind it to a name. A named subterm is written out only once for all
/// its uses as an argument, so those uses count as one occurrence of each of its children.
fn choose(subterms: &[Subterm]) -> Vec<bool> {
    // For each subterm, how often it occurs as an argument, and how often in any other position.
    let mut occurrences = vec![[0_u32; 2]; subterms.len()];
    occurrences[subterms.len() - 1][1] = 1;
    let mut is_named = vec![false; subterms.len()];
    for (at, subterm) in subterms.iter().enumerate().rev() {
        let [as_argument, elsewhere] = occurrences[at];
        is_named[at] = subterm.lambdas_needed == 0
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

/// Builds the graph of a term, with a `let` at the top for each repeated closed subterm. `reversed` gives the
/// term's tokens from the last to the first.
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
