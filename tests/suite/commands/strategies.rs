//! The orders of a trace, against their definitions as recursive rules.

use birb::{Language, Strategy, Term, Trace};

use crate::support::{birb, birb_fed, seeds};

#[derive(Clone)]
enum Plain {
    Variable(u32),
    Lambda(Box<Plain>),
    Call(Box<Plain>, Box<Plain>),
}
use Plain::{Call, Lambda, Variable};

impl Plain {
    fn random(random: &mut fastrand::Rng, size: u32, depth: u32) -> Self {
        if size <= 1 && depth > 0 {
            Variable(random.u32(..depth))
        } else if size <= 2 || random.u8(..5) < 2 {
            Lambda(Self::random(random, size.saturating_sub(1), depth + 1).into())
        } else {
            let left = random.u32(1..size - 1);
            Call(
                Self::random(random, left, depth).into(),
                Self::random(random, size - 1 - left, depth).into(),
            )
        }
    }

    fn map(&self, depth: u32, change: &dyn Fn(u32, u32) -> Self) -> Self {
        match self {
            Variable(index) => change(*index, depth),
            Lambda(body) => Lambda(body.map(depth + 1, change).into()),
            Call(function, argument) => Call(
                function.map(depth, change).into(),
                argument.map(depth, change).into(),
            ),
        }
    }

    fn instantiate(&self, argument: &Self) -> Self {
        self.map(0, &|index, depth| match index {
            _ if index == depth => argument.map(0, &|own, inner| {
                Variable(own + if own >= inner { depth } else { 0 })
            }),
            _ => Variable(index - u32::from(index > depth)),
        })
    }

    fn step(&self, strategy: Strategy) -> Option<Self> {
        match self {
            Variable(_) => None,
            Lambda(body) if matches!(strategy, Strategy::Normal | Strategy::Applicative) => {
                Some(Lambda(body.step(strategy)?.into()))
            }
            Lambda(_) => None,
            Call(function, argument) => {
                let here = || match &**function {
                    Lambda(body) => Some(body.instantiate(argument)),
                    _ => None,
                };
                let left = || Some(Call(function.step(strategy)?.into(), argument.clone()));
                let right = || Some(Call(function.clone(), argument.step(strategy)?.into()));
                match strategy {
                    Strategy::Name => here().or_else(left),
                    Strategy::Applicative | Strategy::Value => left().or_else(right).or_else(here),
                    _ => here().or_else(left).or_else(right),
                }
            }
        }
    }

    fn term(&self) -> Term {
        match self {
            Variable(index) => Term::variable(*index),
            Lambda(body) => Term::lambda(body.term()),
            Call(function, argument) => function.term().apply(argument.term()),
        }
    }
}

#[test]
fn every_step_is_the_one_that_the_rules_give() {
    use Strategy::{Applicative, Name, Normal, Value, Weak};
    let mut steps = 0;
    for seed in seeds(300) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let start = Call(
            Plain::random(random, 14, 0).into(),
            Plain::random(random, 14, 0).into(),
        );
        for strategy in [Normal, Applicative, Name, Value, Weak] {
            let mut trace = Trace::all(start.term().to_string(), Language::Lambda)
                .unwrap()
                .remove(0);
            trace.set_strategy(strategy).unwrap();
            let mut expected = start.clone();
            for _ in 0..8 {
                assert_eq!(
                    trace.current().unwrap().term.parse::<Term>().unwrap(),
                    expected.term(),
                    "{strategy:?}"
                );
                let next = expected.step(strategy);
                assert_eq!(trace.advance(std::io::empty()).unwrap(), next.is_some());
                let Some(next) = next else { break };
                (expected, steps) = (next, steps + 1);
            }
        }
    }
    assert!(steps > 3000, "{steps}");
}

/// The terms of a trace, with their marks.
fn terms(language: &str, text: &str, flags: &[&str]) -> Vec<String> {
    let printed = birb(&[&["trace", "--lang", language, "-e", text], flags].concat()).ok();
    let term = |line: &str| line[6..].split("    -- ").next().unwrap().to_owned();
    printed.lines().map(term).collect()
}

#[test]
fn letters_stay_letters() {
    let weak = ["--strategy", "weak"];
    assert_eq!(
        terms("ski", "SKKS", &weak),
        ["«S K K S»", "«K S (K S)»", "S"]
    );
    assert_eq!(terms("ski", "S(KIS)", &weak), ["S «(K I S)»", "S I"]);
    assert_eq!(terms("ski", "KS", &[]), ["«K S»", r"\a.S"]);
    assert_eq!(
        terms("textbook", "WK(Ix)", &[]),
        ["«W K (I x)»", "«K (I x) (I x)»", "«I x»", "x"]
    );
    assert_eq!(
        terms("textbook", "Y(Kx)", &weak),
        ["«Y (K x)»", "«K x (Y (K x))»", "x"]
    );
    assert_eq!(terms("textbook", "K🐥x", &[]), ["«K 🐥 x»", "🐥"]);
}

#[test]
fn each_beta_step_can_be_shown() {
    let expected = ["«K» x y", r"«(\a\b.a) x» y", r"«(\a.x) y»", "x"];
    assert_eq!(terms("textbook", "Kxy", &["--beta"]), expected);
    let typed = birb_fed(&["repl", "--lang", "textbook"], ":beta on\n:trace Kxy\n").ok();
    assert_eq!(typed.lines().count(), expected.len());
}

#[test]
fn names_follow_the_strategy() {
    let text = "first x y = x\nid x = x\nfirst id (id p)";
    let by_value = ["first id «(id p)»", "«first id p»", "«id»", r"\x.x"];
    assert_eq!(terms("lambda", text, &["--strategy", "value"]), by_value);
    assert_eq!(
        terms("lambda", text, &["--strategy", "weak"]),
        ["«first id (id p)»", "id"]
    );
    let mutual = "main = a p\na x = x b\nb y = a y";
    assert_eq!(
        terms("lambda", mutual, &["--strategy", "name"]),
        ["«main»", "«a p»", "p b"]
    );
    let typed = birb_fed(
        &["repl", "--lang", "lambda"],
        ":strategy name\n:trace p ((\\x.x) q)\n",
    )
    .ok();
    assert_eq!(typed, "   0  p ((\\x.x) q)\n");
    birb(&[
        "trace",
        "--lang",
        "lazybird",
        "-e",
        "`ki",
        "--strategy",
        "value",
    ])
    .fails(2, "weak");
}
