//! Golf by examples and up to η, and the transpiler's use of a short search.

use birb::{Language, Notation, Route, RunOptions, Term};
use serde_json::Value;

use crate::support::reducer::{flock, random_flock};
use crate::support::{Folder, birb, read, seeds};

fn golf(folder: &Folder, options: &str, examples: &[&str]) -> Value {
    let mut words = vec!["birb", "search", "golf", "--json"];
    words.extend(options.split_whitespace());
    words.extend(examples.iter().flat_map(|example| ["--example", example]));
    serde_json::from_str(&folder.run(&words).ok()).unwrap()
}

fn found(report: &Value) -> Vec<String> {
    serde_json::from_value(report["targets"][0]["programs"].clone()).unwrap()
}

fn term(text: &str) -> Term {
    format!("true = \\a b.a; false = \\a b.b; {text}")
        .parse()
        .unwrap()
}

/// Whether `program` fits `examples`, whose arguments must be separated by spaces and be nothing but names.
fn fits(program: &Term, examples: &[&str], eta: bool) -> bool {
    let mut options = RunOptions::default();
    (options.max_steps, options.eta) = (Some(2000), eta);
    examples.iter().all(|example| {
        let (arguments, result) = example.split_once("=>").unwrap();
        let call = arguments
            .split_whitespace()
            .map(term)
            .fold(program.clone(), Term::apply);
        let wanted = term(result).normalise(&options).unwrap();
        call.normalise(&options).is_ok_and(|found| found == wanted)
    })
}

#[test]
fn a_search_finds_just_what_trying_each_flock_finds() {
    let birds = || Language::Birb.birds().map(|bird| bird.glyph());
    let pairs: Vec<String> = birds()
        .flat_map(|a| birds().map(move |b| format!("{a}{b}")))
        .collect();
    let questions: [&[&str]; 6] = [
        &["a b => b a"],
        &["0 => 1", "1 => 2", "2 => 3"],
        &["2 => 2", "3 => 3"],
        &["f => \\x.f x"],
        &["f g => \\x.f (\\y.x y) (g x)"],
        &[
            "true true => true",
            "true false => false",
            "false true => false",
            "false false => false",
        ],
    ];
    for (examples, eta) in questions
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let fitting = |flocks: Vec<String>| {
            let is_fit =
                |text: &String| fits(&Term::parse(text, Language::Birb).unwrap(), examples, eta);
            Some(flocks.into_iter().filter(is_fit).collect::<Vec<_>>()).filter(|it| !it.is_empty())
        };
        let shortest =
            fitting(birds().map(String::from).collect()).or_else(|| fitting(pairs.clone()));
        let mut expected = shortest.unwrap_or_default();
        expected.sort();
        let options = if eta {
            "--max-length 2 --eta"
        } else {
            "--max-length 2"
        };
        assert_eq!(
            found(&golf(&Folder::new(), options, examples)),
            expected,
            "{examples:?}, {eta}"
        );
    }
}

#[test]
fn arguments_are_split_at_spaces_and_commas_outside_brackets() {
    for example in [
        r"(\x.x) 2 => \x.x",
        r"\x y.y x, 2 => \x y.y x",
        "🦢🐧🐦 🦉 => 2",
        "[1, 2] <1, 2> => [1, 2]",
        r#""a => b" ' ' => "a => b""#,
        r"+0, (\x.x x)(\x.x x) => +0",
    ] {
        assert_eq!(
            found(&golf(&Folder::new(), "--max-length 1", &[example])),
            ["🐥"],
            "{example}"
        );
    }
    for (example, cause) in [
        ("1 2", "then `=>`"),
        ("=> 2", "then `=>`"),
        ("(1 => 2", "never closed"),
        ("true => ture", "the free variable `ture`"),
    ] {
        birb(&["search", "golf", "--example", example]).fails(1, cause);
    }
    birb(&["search", "golf", "--example", "1 => 1", "--target", "1"])
        .fails(2, "cannot be used with");
}

#[test]
fn targets_compare_up_to_eta_and_may_be_files() {
    let folder = Folder::new();
    assert_eq!(found(&golf(&folder, "--target 1 --eta", &[])), ["🐦"]);
    assert_eq!(
        found(&golf(&folder, "--target 1 --eta --lang blc", &[])),
        ["0010"]
    );
    folder
        .write("two.lam", "import std\nmain = add 1 1")
        .write("birds", "🦢🐧🐦");
    for file in ["two.lam", "birds"] {
        assert_eq!(
            found(&golf(&folder, &format!("--target {file}"), &[])),
            ["🦢🐧🐦", "🦢🦚🐦"]
        );
    }
    folder
        .run(&["birb", "search", "golf", "--target", "missing.lam"])
        .fails(1, "missing.lam");
}

#[test]
fn shards_and_retries_give_the_same_answer_and_claim_only_what_is_proved() {
    let (folder, examples) = (Folder::new(), ["2 => 256", "1 => 1"]);
    let search = |words: &str| {
        let words: Vec<&str> = ["birb", "search"]
            .into_iter()
            .chain(words.split(' '))
            .collect();
        serde_json::from_str::<Value>(&folder.run(&words).ok()).unwrap()
    };
    let whole = golf(&folder, "--max-length 4", &examples);
    assert_eq!(whole["targets"][0]["status"], "shortest");
    let hasty = golf(
        &folder,
        "--max-length 4 --budget 1 --list-undecided -o hasty.json",
        &examples,
    );
    assert_ne!(hasty["targets"][0]["status"], "shortest");
    assert_eq!(
        search("retry hasty.json --budget 2500 --json")["targets"][0]["programs"],
        whole["targets"][0]["programs"]
    );
    for shard in 1..=3 {
        golf(
            &folder,
            &format!("--max-length 4 --shard {shard}/3 -o {shard}.json"),
            &examples,
        );
    }
    assert_eq!(
        search("merge 1.json 2.json 3.json --json")["targets"],
        whole["targets"]
    );
    golf(
        &folder,
        "--max-length 4 --shard 3/3 -o eta.json --eta",
        &examples,
    );
    folder
        .run(&["birb", "search", "merge", "1.json", "2.json", "eta.json"])
        .fails(1, "another question");
}

#[test]
fn every_record_for_a_function_computes_that_function() {
    let text = read("docs/records.md");
    let section = text
        .split("\n## ")
        .find(|section| section.starts_with("Logic and arithmetic"))
        .unwrap();
    let boolean = |value: bool| value.to_string();
    let pairs = |end: u32| (0..end).flat_map(move |a| (0..end).map(move |b| (a, b)));
    let logic = |rule: fn(bool, bool) -> bool| -> Vec<String> {
        pairs(2)
            .map(|(a, b)| format!("{} {} => {}", a == 1, b == 1, boolean(rule(a == 1, b == 1))))
            .collect()
    };
    let mut rows = 0;
    for row in section
        .lines()
        .filter(|line| line.contains("| shortest |") || line.contains("| best known |"))
    {
        let cells: Vec<&str> = row
            .split('|')
            .map(|cell| cell.trim().trim_matches('`'))
            .collect();
        let examples: Vec<String> = match cells[1] {
            "NOT" => vec!["true => false".into(), "false => true".into()],
            "AND" => logic(|a, b| a && b),
            "OR" => logic(|a, b| a || b),
            "XOR" => logic(|a, b| a != b),
            "successor" => (0..9).map(|n| format!("{n} => {}", n + 1)).collect(),
            "sum" => pairs(6)
                .map(|(a, b)| format!("{a} {b} => {}", a + b))
                .collect(),
            "product" => pairs(6)
                .map(|(a, b)| format!("{a} {b} => {}", a * b))
                .collect(),
            other => panic!("no function is called {other}"),
        };
        let examples: Vec<&str> = examples.iter().map(String::as_str).collect();
        let (flock, lambda) = (
            Term::parse(cells[3], Language::Birb).unwrap(),
            cells[6].parse::<Term>().unwrap(),
        );
        assert!(
            fits(&flock, &examples, false) && fits(&lambda, &examples, false),
            "{row}"
        );
        assert_eq!(cells[3].chars().count().to_string(), cells[2]);
        assert_eq!(
            lambda.to_text(Notation::Blc).unwrap().len().to_string(),
            cells[5]
        );
        rows += 1;
    }
    assert_eq!(rows, 7);
}

#[test]
fn the_shortest_route_never_loses_to_a_short_flock() {
    let length = |term: &Term| term.transpile(Route::Shortest).unwrap().chars().count();
    for (text, birds) in [(r"\x y.y x", 2), ("2", 3), ("4", 4), ("3", 5), ("3 2", 5)] {
        assert_eq!(length(&text.parse().unwrap()), birds, "{text}");
    }
    for seed in seeds(150) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 5);
        let Some(normal) = flock(&birds).normal_form() else {
            continue;
        };
        let term = Term::parse(normal.blc(), Language::Blc).unwrap();
        let found = Term::parse(term.transpile(Route::Shortest).unwrap(), Language::Birb).unwrap();
        assert_eq!(found.normalise(&RunOptions::default()).unwrap(), term);
        assert!(length(&term) <= birds.len(), "{birds:?}");
    }
    // This normal form has 415 million bits.
    let huge = Term::parse("🐤🦢🦉🐧", Language::Birb)
        .unwrap()
        .to_text(Notation::Blc)
        .unwrap();
    assert_eq!(length(&Term::parse(huge, Language::Blc).unwrap()), 4);
    assert_eq!(
        length(&Term::parse("🐦🐦🐦🦅🐤🦅🐤🦅🐤", Language::Birb).unwrap()),
        9
    );
}
