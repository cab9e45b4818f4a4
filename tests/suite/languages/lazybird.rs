//! Lazy Bird, against its cases and a plain tree rewriter.

use std::rc::Rc;

use birb::{Language, RunOptions};

use crate::support::{Folder, LEVELS, MODES, birb, compiled, in_mode, read, seeds};
use Tree::{App, Lambda, Print, Symbol, Variable};

#[derive(Clone)]
enum Tree {
    Symbol(char),
    Print(char),
    Variable(char),
    Lambda(char, Rc<Tree>),
    App(Rc<Tree>, Rc<Tree>),
}

/// Each combinator's arity, and what it becomes, with `X`, `Y` and `Z` for its arguments.
const RULES: [(char, usize, &str); 16] = [
    ('i', 1, "X"),
    ('k', 2, "X"),
    ('s', 3, "``XZ`YZ"),
    ('m', 1, "`XX"),
    ('0', 2, "Y"),
    ('w', 2, "``XYY"),
    ('u', 2, "`Y``XXY"),
    ('o', 2, "`Y`XY"),
    ('t', 2, "`YX"),
    ('l', 2, "`X`YY"),
    ('b', 3, "`X`YZ"),
    ('c', 3, "``XZY"),
    ('q', 3, "`Y`XZ"),
    ('v', 3, "``ZXY"),
    ('@', 1, "``Xsk"),
    ('#', 1, "#"),
];

fn app(function: Tree, argument: Tree) -> Tree {
    App(function.into(), argument.into())
}

fn instantiate(rule: &mut std::str::Chars, arguments: &[Tree]) -> Tree {
    match rule.next().unwrap() {
        '`' => app(instantiate(rule, arguments), instantiate(rule, arguments)),
        name @ 'X'..='Z' => arguments[name as usize - 'X' as usize].clone(),
        symbol => Symbol(symbol),
    }
}

#[derive(Default)]
struct World {
    input: Vec<u8>,
    output: String,
    has_ended: bool,
}

impl Tree {
    fn text(&self) -> String {
        match self {
            Symbol(name) | Variable(name) => name.to_string(),
            Print(character) => format!(".{character}"),
            Lambda(name, body) => format!("^{name}{}", body.text()),
            App(function, argument) => format!("`{}{}", function.text(), argument.text()),
        }
    }

    /// `value` is closed, since nothing is rewritten under a lambda.
    fn with(&self, name: char, value: &Tree) -> Tree {
        match self {
            Variable(own) if *own == name => value.clone(),
            Lambda(own, body) if *own != name => Lambda(*own, body.with(name, value).into()),
            App(function, argument) => app(function.with(name, value), argument.with(name, value)),
            _ => self.clone(),
        }
    }

    fn step(&self, world: &mut World) -> Option<Tree> {
        let (mut head, mut arguments) = (self, Vec::new());
        while let App(function, argument) = head {
            arguments.insert(0, (**argument).clone());
            head = function;
        }
        let rule = RULES.iter().find(|rule| {
            matches!(head, Symbol(name) if *name == rule.0) && arguments.len() >= rule.1
        });
        let (taken, result) = match (head, arguments.first(), rule) {
            (_, _, Some((_, arity, rule))) => (*arity, instantiate(&mut rule.chars(), &arguments)),
            (Lambda(name, body), Some(value), _) => (1, body.with(*name, value)),
            (Print(character), Some(value), _) => {
                world.output.push(*character);
                (1, value.clone())
            }
            (Symbol('_'), Some(_), _) => {
                world.has_ended = world.input.is_empty();
                let byte = if world.has_ended {
                    0
                } else {
                    world.input.remove(0)
                };
                let body = (0..byte).fold(Variable('x'), |body, _| app(Variable('f'), body));
                (0, Lambda('f', Lambda('x', body.into()).into()))
            }
            _ => {
                let (at, next) = arguments
                    .iter()
                    .enumerate()
                    .find_map(|(at, argument)| Some((at, argument.step(world)?)))?;
                arguments[at] = next;
                (0, head.clone())
            }
        };
        Some(arguments.into_iter().skip(taken).fold(result, app))
    }
}

fn random_tree(random: &mut fastrand::Rng, size: usize, scope: &[char]) -> Tree {
    let left = random.usize(..size.max(1));
    match random.u8(..12) {
        0..=3 if size <= 1 && !scope.is_empty() => Variable(scope[random.usize(..scope.len())]),
        4..=6 if size <= 1 => Print(random.char('A'..='E')),
        7 if size <= 1 => Symbol(['a', 'p', '_'][random.usize(..3)]),
        _ if size <= 1 => Symbol(RULES[random.usize(..16)].0),
        0..=1 => {
            let name = random.char('d'..='e');
            Lambda(
                name,
                random_tree(random, size - 1, &[scope, &[name]].concat()).into(),
            )
        }
        _ => app(
            random_tree(random, size - left, scope),
            random_tree(random, left, scope),
        ),
    }
}

#[test]
fn random_programs_do_what_the_plain_rewriter_does() {
    let mut checked = 0;
    'programs: for seed in seeds(2000) {
        let mut tree = random_tree(
            &mut fastrand::Rng::with_seed(seed),
            4 + seed as usize % 30,
            &[],
        );
        let (source, input) = (tree.text(), [2, 0, 3]);
        let mut world = World {
            input: input.to_vec(),
            ..World::default()
        };
        let mut steps = 0;
        while !world.has_ended
            && let Some(next) = tree.step(&mut world)
        {
            (tree, steps) = (next, steps + 1);
            if steps > 150 || tree.text().len() > 1000 {
                continue 'programs;
            }
        }
        for (&mode, level) in MODES.iter().zip(LEVELS.into_iter().cycle()) {
            let mut options = in_mode(&RunOptions::default(), mode);
            (options.show_result, options.max_memory) = (true, Some(1 << 30));
            let mut printed = Vec::new();
            let outcome = birb::run(
                &compiled(&source, Language::LazyBird, level),
                &options,
                &input[..],
                &mut printed,
            )
            .unwrap();
            assert_eq!(
                String::from_utf8(printed).unwrap(),
                world.output,
                "{source}"
            );
            assert_eq!(
                outcome.final_term,
                (!world.has_ended).then(|| tree.text()),
                "{source}"
            );
        }
        checked += 1;
    }
    assert!(checked > 1000);
}

#[test]
fn the_cases_pass_through_both_commands() {
    let folder = Folder::new();
    let cases = read("tests/cases/lazybird.jsonl");
    assert_eq!(cases.lines().count(), 20);
    for line in cases.lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        folder.write("case.lzb", case["program"].as_str().unwrap());
        for level in ["-O0", "-O1"] {
            folder.run(&["birbc", "case.lzb", level]).ok();
            let ran = folder.feed(
                &["birbvm", "case.birbo", "--show-result"],
                case["stdin"].as_str().unwrap(),
            );
            assert_eq!(
                ran.err,
                case["result"]
                    .as_str()
                    .map_or(String::new(), |result| format!("{result}\n")),
                "{line}"
            );
            assert_eq!(ran.ok(), case["stdout"].as_str().unwrap(), "{line}");
        }
    }
}

fn final_term(source: &str) -> String {
    birb(&["run", "--lang", "lazybird", "-e", source, "--show-result"]).err
}

#[test]
fn a_variable_hides_a_combinator_but_never_captures_one() {
    assert_eq!(final_term("`^k`kki"), "i\n");
    assert_eq!(final_term("`^y^k`kyk"), "^A`Ak\n");
    assert_eq!(final_term("`^y^z`y`iz`ii"), "^z``ii`iz\n");
}

#[test]
fn an_empty_program_does_nothing() {
    let ran = birb(&["run", "--lang", "lazybird", "-e", " \n", "--show-result"]);
    assert_eq!((ran.err.clone(), ran.ok()), (String::new(), String::new()));
}

#[test]
fn an_endless_printing_loop_runs_in_constant_space() {
    for source in ["`m^x`.a`xx", "`m`l.a", "``uu.a"] {
        let ran = birb(&[
            "run",
            "--lang",
            "lazybird",
            "-e",
            source,
            "--max-memory",
            "1M",
            "--max-steps",
            "2000000",
        ])
        .fails(3, "steps");
        assert!(ran.out.len() > 200_000 && ran.out.bytes().all(|byte| byte == b'a'));
    }
}
