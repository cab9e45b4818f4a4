//! `birb decompile`.

use birb::{Format, Language, OptLevel, Route, Term};

use crate::support::reducer::{flock, normalising_terms, random_flock};
use crate::support::{birb, birb_fed, options, output, read, seeds};

/// Also checks that the text fits the width, and parses without a warning.
#[track_caller]
fn decompiled(source: &str, language: &str) -> String {
    let text = birb_fed(&["decompile", "--lang", language, "-"], source).ok();
    assert!(
        text.lines().all(|line| line.chars().count() <= 100),
        "{text}"
    );
    let parsed = birb::parse(text.as_bytes(), Language::Lambda);
    assert_eq!(parsed.expect(&text).warnings(), [""; 0], "{text}");
    text
}

fn normal_form(text: &str, format: Format) -> String {
    let program = text.parse::<Term>().unwrap().compile(OptLevel::O0).unwrap();
    let mut options = options(format);
    options.max_steps = Some(100_000_000);
    output(&program, &options).expect(text)
}

fn birds(text: &str, route: Route) -> String {
    text.parse::<Term>().unwrap().transpile(route).unwrap()
}

#[test]
fn random_terms_and_flocks_keep_their_normal_forms() {
    for (term, normal) in normalising_terms(150) {
        assert_eq!(
            normal_form(&decompiled(&term.blc(), "blc"), Format::Blc),
            normal.blc(),
            "{}",
            term.blc()
        );
    }
    for seed in seeds(250) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 40);
        let text = decompiled(&String::from_iter(&birds), "birb");
        if let Some(normal) = flock(&birds).normal_form() {
            assert_eq!(normal_form(&text, Format::Blc), normal.blc(), "seed {seed}");
        }
    }
}

/// An expression of one of three kinds: 0 is an integer, 1 a list of integers, and 2 a text.
fn expression(random: &mut fastrand::Rng, kind: usize, depth: usize) -> String {
    const FORMS: [&[&str]; 3] = [
        &[
            "+7",
            "-12",
            "int-add ⓪ ⓪",
            "int-mul ⓪ ⓪",
            "int-sum ①",
            r"(\n.int-sub n (int-mul n ⓪)) ⓪",
            "fst <⓪, ②>",
            "int (length ②)",
        ],
        &[
            "[]",
            "[+1, -2, +300]",
            "cons ⓪ ①",
            "append ① ①",
            "map (int-add ⓪) ①",
            "reverse ①",
            r"filter (\n.int-lt? n ⓪) ①",
            "take 3 (iterate (int-mul ⓪) ⓪)",
        ],
        &[
            r#""a \"b\"\n""#,
            "['x']",
            "show-int ⓪",
            "append ② ②",
            "unwords (map show-int ①)",
            "reverse ②",
            "concat (words ②)",
            "drop 2 ②",
        ],
    ];
    let form = FORMS[kind][random.usize(..if depth == 0 { 2 } else { 8 })];
    let part = |symbol: char| match "⓪①②".chars().position(|hole| hole == symbol) {
        Some(kind) => format!("({})", expression(random, kind, depth - 1)),
        None => symbol.to_string(),
    };
    form.chars().map(part).collect()
}

#[test]
fn random_programs_on_the_library_keep_their_results() {
    for seed in seeds(24) {
        let body = expression(&mut fastrand::Rng::with_seed(seed), seed as usize % 3, 3);
        let source = format!("import std\nmain = {body}");
        let route = [Route::Compact, Route::Jot][seed as usize / 3 % 2];
        let text = decompiled(&birds(&source, route), "birb");
        assert_eq!(
            normal_form(&text, Format::Blc),
            normal_form(&source, Format::Blc),
            "{source}\n{text}"
        );
    }
}

#[test]
fn samples_are_readable() {
    assert!(decompiled(&read("samples/hello.birb"), "birb").contains(r#""Hello, world!\n""#));
    let lines = decompiled(&read("samples/primes.birb"), "birb")
        .lines()
        .count();
    assert!((5..=80).contains(&lines), "{lines}");
    // A call of `match` on something that is no list would mislead a reader, and the checker finds one.
    let calculator = decompiled(
        &birds(&read("samples/calculator.lam"), Route::Compact),
        "birb",
    );
    assert_eq!(birb(&["check", "-e", &calculator]).ok(), "");
}

#[test]
fn a_real_program_comes_back_short_and_with_the_librarys_names() {
    let [source, input] =
        ["lam", "in"].map(|ending| read(&format!("tests/cases/mistakes/jsonpp.{ending}")));
    let run = |text: &str| birb_fed(&["run", "--io", "bytes", "-e", text], &input).ok();
    for route in [Route::Compact, Route::Jot] {
        let text = decompiled(&birds(&source, route), "birb");
        assert!(text.len() <= 4 * source.len(), "{text}");
        assert!(
            ["import std", "map ", "append "]
                .iter()
                .all(|name| text.contains(name)),
            "{text}"
        );
        assert_eq!(run(&text), run(&source));
    }
}

#[test]
fn data_comes_back_as_literals() {
    for literal in [
        "42",
        "100000",
        "-5",
        "+123456789012345678901234567890",
        "+57896044618658097711785492504343953926634992332820282019728792003956564819949",
        "'A'",
        "[1, 2, 3]",
        "[0, 1]",
        "+0",
        "[-1, +0, +1]",
        "[[], [1, 2]]",
        "<1, 2>",
        r#""tab\t""#,
    ] {
        let text = decompiled(&birds(literal, Route::Compact), "birb");
        assert_eq!(text, format!("main = {literal}\n"));
    }
}

#[test]
fn long_deep_open_and_endless_terms_are_decompiled() {
    let long_text = format!("{:?}", "a line of text, é\n".repeat(60));
    let deep = format!(r"\f g x.{}x{}", "f (g x (".repeat(3000), "))".repeat(3000));
    let open = r"\x.map (a x) (\y.y main x)".to_owned();
    for source in [long_text, deep, open] {
        let text = birb_fed(&["decompile", "--lang", "lambda", "-"], &source).ok();
        assert!(
            text.lines().all(|line| line.chars().count() <= 100),
            "{text}"
        );
        assert_eq!(
            normal_form(&text, Format::Lambda),
            normal_form(&source, Format::Lambda)
        );
    }
    for endless in ["🦜🦜", "🦤🐧", "🐦🐦🐦🐦🦅🐤🦅🐤🦅🐤🦅🐤"] {
        let text = decompiled(endless, "birb");
        birb(&["run", "-e", &text, "--max-steps", "100000"]).fails(3, "");
    }
}
