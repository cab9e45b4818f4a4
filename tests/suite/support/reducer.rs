//! The plain reducer that everything is checked against: normal order, by substitution, on trees.
//! It shares no code with the crate.

use std::rc::Rc;

use crate::support::BIRDS;
use Term::{App, Lam, Var};

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Var(usize),
    Lam(Rc<Term>),
    App(Rc<Term>, Rc<Term>),
}

const DEFINITIONS: [&str; 15] = [
    "ab.b(ab)",
    "abcde.ab(cde)",
    "abcd.a(bd)(cd)",
    "abcd.ab(cd)",
    "a.aa",
    "abc.c(ba)",
    "ab.b(aab)",
    "ab.a",
    "abc.c(ab)",
    "a.a",
    "abc.b(ac)",
    "a.(λb.a(bb))(λb.a(bb))",
    "abc.a(bc)",
    "abc.ac(bc)",
    "abc.acb",
];

pub fn lam(body: Term) -> Term {
    Lam(body.into())
}

pub fn app(function: Term, argument: Term) -> Term {
    App(function.into(), argument.into())
}

/// Reads one-letter lambda text such as `λab.b(ab)`.
pub fn written(text: &str) -> Term {
    fn read(symbols: &mut std::str::Chars, mut scope: Vec<char>) -> Term {
        let mut terms = Vec::new();
        while let Some(symbol) = symbols.next().filter(|symbol| *symbol != ')') {
            if symbol == 'λ' {
                let names: Vec<char> = symbols.take_while(|name| *name != '.').collect();
                scope.extend(&names);
                terms.push(names.iter().fold(read(symbols, scope), |body, _| lam(body)));
                break;
            }
            terms.push(match symbol {
                '(' => read(symbols, scope.clone()),
                _ => Var(scope.iter().rev().position(|name| *name == symbol).unwrap()),
            });
        }
        terms.into_iter().reduce(app).unwrap()
    }
    read(&mut text.chars(), Vec::new())
}

pub fn bird(glyph: char) -> Term {
    written(&format!(
        "λ{}",
        DEFINITIONS[BIRDS.iter().position(|bird| *bird == glyph).unwrap()]
    ))
}

pub fn flock(birds: &[char]) -> Term {
    match birds {
        [only] => bird(*only),
        [first, rest @ ..] if birds.len().is_multiple_of(2) => app(bird(*first), flock(rest)),
        [rest @ .., last] => app(flock(rest), bird(*last)),
        [] => unreachable!(),
    }
}

impl Term {
    pub fn blc(&self) -> String {
        match self {
            Var(index) => "1".repeat(index + 1) + "0",
            Lam(body) => format!("00{}", body.blc()),
            App(function, argument) => format!("01{}{}", function.blc(), argument.blc()),
        }
    }

    fn size(&self) -> usize {
        match self {
            Var(_) => 1,
            Lam(body) => 1 + body.size(),
            App(function, argument) => 1 + function.size() + argument.size(),
        }
    }

    /// Replaces each variable by what `replace` makes of its index and the lambdas around it.
    fn map(&self, depth: usize, replace: &impl Fn(usize, usize) -> Term) -> Term {
        match self {
            Var(index) => replace(*index, depth),
            Lam(body) => lam(body.map(depth + 1, replace)),
            App(function, argument) => {
                app(function.map(depth, replace), argument.map(depth, replace))
            }
        }
    }

    fn shifted(&self, by: usize) -> Term {
        self.map(0, &|index, depth| {
            Var(if index >= depth { index + by } else { index })
        })
    }

    fn step(&self) -> Option<Term> {
        match self {
            Var(_) => None,
            Lam(body) => body.step().map(lam),
            App(function, argument) => match &**function {
                Lam(body) => Some(body.map(0, &|index, depth| match index.cmp(&depth) {
                    std::cmp::Ordering::Less => Var(index),
                    std::cmp::Ordering::Equal => argument.shifted(depth),
                    std::cmp::Ordering::Greater => Var(index - 1),
                })),
                _ => match function.step() {
                    Some(function) => Some(App(function.into(), argument.clone())),
                    None => Some(App(function.clone(), argument.step()?.into())),
                },
            },
        }
    }

    /// The normal form, if it is near and small.
    pub fn normal_form(&self) -> Option<Term> {
        let mut term = self.clone();
        for _ in 0..300 {
            match term.step() {
                None => return Some(term),
                Some(next) if next.size() > 1200 => return None,
                Some(next) => term = next,
            }
        }
        None
    }
}

/// A closed term. Data, selectors, numerals and fixed points are mixed in, since those are what the
/// optimiser and the linker look for, and chance alone would rarely make them.
pub fn random_term(random: &mut fastrand::Rng, size: usize, depth: usize) -> Term {
    const IDIOMS: [&str; 12] = [
        "λfx.f(fx)",
        "λfx.f(f(fx))",
        "λab.b",
        "λab.a",
        "λnzs.sn",
        "λhtz.zht",
        "λhtnc.cht",
        "λf.(λx.xx)(λx.f(xx))",
        "λn.n(λzs.z)(λm.m)",
        "(λf.(λx.xx)(λx.f(xx)))(λrmn.mn(λk.λzs.s(rkn)))",
        "λzs.s(λzs.s(λzs.z))",
        "(λf.(λx.xx)(λx.f(xx)))(λrm.(λtn.t(λj.n(λab.b)(rj)))(m(λab.a)))",
    ];
    let left = random.usize(..size.max(1));
    match random.u8(..10) {
        0..=7 if size <= 1 && depth > 0 => Var(random.usize(..depth)),
        8 if size <= 1 => bird(BIRDS[random.usize(..15)]),
        _ if size <= 1 => written(IDIOMS[random.usize(..IDIOMS.len())]),
        0..=2 => lam(random_term(random, size - 1, depth + 1)),
        3..=4 => app(
            lam(random_term(random, size - left - 1, depth + 1)),
            random_term(random, left, depth),
        ),
        _ => app(
            random_term(random, size - left - 1, depth),
            random_term(random, left, depth),
        ),
    }
}

pub fn random_flock(random: &mut fastrand::Rng, most: usize) -> Vec<char> {
    (0..random.usize(1..=most))
        .map(|_| BIRDS[random.usize(..15)])
        .collect()
}

/// Seeded terms that have a normal form, each with it.
pub fn normalising_terms(count: u64) -> impl Iterator<Item = (Term, Term)> {
    crate::support::seeds(count).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        loop {
            let size = random.usize(3..70);
            let term = random_term(&mut random, size, 0);
            if let Some(normal) = term.normal_form() {
                return (term, normal);
            }
        }
    })
}
