//! `--apply`, imported flocks, `--as number`, and other people's streams.

use birb::{Language, OptLevel, Reading, RunOptions};

use crate::support::reducer::normalising_terms;
use crate::support::{Folder, LEVELS, birb, birb_fed, compiled, output};

#[test]
fn every_command_applies_its_arguments_in_order() {
    let folder = Folder::new();
    folder
        .write("parrot.birb", "🦜")
        .write("square.lam", "import std\nmain n = int-mul n n");
    let run = |words: &[&str]| folder.run(words).ok();
    run(&["birbc", "parrot.birb"]);
    run(&["birbc", "square.lam"]);
    for start in [
        &["birb", "run", "parrot.birb"][..],
        &["birbvm", "parrot.birbo"],
    ] {
        assert_eq!(
            run(&[start, &["--apply", "3", "--format", "value"]].concat()),
            "27\n"
        );
        assert_eq!(
            run(&[start, &["--apply", "🦢🐧🐦", "--as", "number"]].concat()),
            "4\n"
        );
        assert_eq!(
            run(&[start, &["--apply", "f", "--apply", "x"]].concat()),
            "f f x\n"
        );
    }
    for extra in [None, Some("--profile"), Some("-O0")] {
        let words = [
            "birb",
            "run",
            "square.lam",
            "--apply",
            "-5000000000",
            "--as",
            "integer",
        ];
        assert_eq!(
            run(&[&words[..], extra.as_slice()].concat()),
            "25000000000000000000\n"
        );
    }
    assert_eq!(
        run(&[
            "birbvm",
            "square.birbo",
            "--apply",
            "int-add +3 +4",
            "--as",
            "integer"
        ]),
        "49\n"
    );
    let trace = run(&["birb", "trace", "-e", "🐥", "--apply", "a", "--apply", "b"]);
    assert!(trace.ends_with("   1  a\n"), "{trace}");
    assert_eq!(
        run(&[
            "birb",
            "draw",
            "parrot.birb",
            "--apply",
            "2",
            "--normal-form"
        ]),
        run(&["birb", "draw", "-e", "4"])
    );
}

#[test]
fn an_argument_is_outside_the_programs_definitions() {
    let program = r"twice f = \x.f (f x); main = \g.g twice";
    let trace = birb(&["trace", "-e", program, "--apply", "twice"]).ok();
    assert!(trace.contains("twice' (\\f"), "{trace}");
    assert_eq!(
        birb(&["run", "-e", program, "--apply", "twice"]).ok(),
        "twice (\\a\\b.a (a b))\n"
    );
}

#[test]
fn a_short_text_is_read_in_the_language_that_was_meant() {
    let successor_of = |text: &str| birb(&["run", "-e", "🦢🐧", "--apply", text, "--as", "number"]);
    for two in [
        "2",
        "[[(1 (1 0))]]",
        r"\\2 (2 1)",
        "🦢🐧🐦",
        "succ 1",
        "length [0, 0]",
    ] {
        assert_eq!(successor_of(two).ok(), "3\n", "{two}");
    }
    successor_of("suc 1").fails(1, "did you mean `succ`?");
    assert!(
        !successor_of("`ki")
            .fails(1, "expected a term")
            .err
            .contains("--lang")
    );
    assert_eq!(
        birb(&["run", "-e", "10 10", "--as", "number"]).ok(),
        "10000000000\n"
    );
    assert_eq!(
        birb(&["decompile", "-e", "0000011100111010"]).ok(),
        "main = 2\n"
    );
}

#[test]
fn bad_arguments_are_named() {
    birb(&["run", "-e", "🐦", "--apply", "(a"]).fails(1, "the argument `(a`: line 1, column 1");
    for command in ["run", "trace"] {
        birb(&[command, "--lang", "lazybird", "-e", "i", "--apply", "1"])
            .fails(2, "takes arguments");
    }
    for text in ["🦢🐧 3", "🦢🐧 true", r"🦢🐧 (\x.x)", "🦢🐧 \"hi\""] {
        assert!(
            birb(&["run", "-e", text]).err.contains("use --apply"),
            "{text}"
        );
    }
    assert_eq!(birb(&["run", "-e", "🦢🐧 adds 1"]).err, "");
}

#[test]
fn a_flock_is_imported_as_one_definition() {
    let (folder, birds) = (Folder::new(), "🦜🦅🐤🦚🐥🦆🐧🐦");
    for length in 2..=8 {
        let flock: String = birds.chars().skip(8 - length).collect();
        folder.write("flock.birb", format!("a comment\n{flock}\n"));
        let traced = |source: &[&str]| {
            folder
                .run(&[&["birb", "trace", "--max-steps", "1"], source].concat())
                .out
        };
        let step = |trace: String, number: &str| {
            let line = trace
                .lines()
                .find_map(|line| line.strip_prefix(number).map(str::to_owned));
            line.unwrap().split("    --").next().unwrap().to_owned()
        };
        assert_eq!(
            step(traced(&["-e", "import flock; flock"]), "   1"),
            step(traced(&["flock.birb"]), "   0")
        );
    }
    folder
        .write("parrot.birb", "🦜 :owl:")
        .write("empty.birb", "none");
    let ran = folder.run(&[
        "birb",
        "run",
        "-e",
        "import parrot; parrot 3",
        "--as",
        "number",
    ]);
    assert!(
        ran.out == "27\n" && ran.err.contains("parrot.birb: line 1, column 3"),
        "{}",
        ran.err
    );
    folder
        .run(&["birb", "run", "-e", "import empty; empty"])
        .fails(1, "empty.birb: no birds");
    folder.write("parrot.lam", "parrot = 5");
    assert_eq!(
        folder
            .run(&[
                "birb",
                "run",
                "-e",
                "import parrot; parrot",
                "--as",
                "number"
            ])
            .ok(),
        "5\n"
    );
}

fn counted(
    source: &str,
    language: Language,
    level: OptLevel,
    no_calculator: bool,
) -> Option<String> {
    let mut options = RunOptions::default();
    (options.readings, options.no_calculator) = (vec![Reading::Number], no_calculator);
    options.max_memory = Some(16 << 20);
    let result = output(&compiled(source, language, level), &options);
    result
        .inspect_err(|error| {
            assert!(
                error.to_string().contains("does not fit"),
                "{source}: {error}"
            )
        })
        .ok()
}

#[test]
fn numerals_of_any_size_are_counted_and_near_misses_are_not() {
    for (source, expected) in [
        ("0 5", Some("1")),
        ("25 2", Some("33554432")),
        ("3 3 3", Some("7625597484987")),
        (r"\f x.f (f (64 2 f (f x)))", Some("18446744073709551619")),
        (r"\f x.64 2 f f", None),
        (r"\f x.64 2 x f", None),
        (r"\f x.64 2 x x", None),
        (r"\f x.64 2 f (x x)", None),
        (r"\f x.64 2 (f f) x", None),
        (r"\f x y.64 2 f x", None),
        (r"\f x.64 2 (\y.f y x) x", None),
        (r"\f x.64 2 f (\y.y)", None),
        (r"\f x.64 2 g x", None),
    ] {
        for (level, no_calculator) in LEVELS
            .into_iter()
            .flat_map(|level| [(level, false), (level, true)])
        {
            let found = counted(source, Language::Lambda, level, no_calculator);
            assert_eq!(found.as_deref(), expected, "{source} at {level:?}");
        }
    }
    birb(&["run", "-e", "9 9 9", "--as", "number"]).fails(3, "too large a number to hold");
}

#[test]
fn only_numerals_and_the_identity_are_numbers() {
    for (term, normal) in normalising_terms(600) {
        let blc = normal.blc();
        let calls = blc
            .strip_prefix("0000")
            .and_then(|body| body.strip_suffix("10"));
        let count = calls
            .filter(|calls| calls.replace("01110", "").is_empty())
            .map(|calls| calls.len() / 5);
        let expected = count
            .or((blc == "0010").then_some(1))
            .map(|count| count.to_string());
        assert_eq!(
            counted(&term.blc(), Language::Blc, OptLevel::O1, false),
            expected,
            "{blc}"
        );
    }
}

#[test]
fn an_output_may_end_in_the_identity() {
    for level in ["-O0", "-O1"] {
        let run = |text: &str, io: &str| birb(&["run", level, "-e", text, "--io", io]);
        assert_eq!(run(r"\_ z.z 0 (\x.x)", "bits").ok(), "1");
        assert_eq!(run(r"\_ z.z 'a' (\x y.x ((\i.i) y))", "bytes").ok(), "a");
        run(r"\_ z.z 0 (\x y.x x)", "bits").fails(1, r"there the list is \a\b.a a");
        run(r"\_ z.z (\x.x) 0", "bits").fails(1, "is not a bit");
    }
}

#[test]
fn bruijns_bytes_have_eight_digits_in_and_up_to_eight_out() {
    let run = |text: &str, input: &[u8]| birb_fed(&["run", "-e", text, "--io", "bruijn"], input);
    let all: Vec<u8> = (0..=255).collect();
    assert_eq!(run(r"\input.input", &all).bytes, all);
    // Each 1 becomes the digit 0, and each 0 the digit 1.
    assert_eq!(
        run(r"\input.input (\byte _.[\a b c.byte a c b])", &[1]).bytes,
        [254]
    );
    assert_eq!(
        run(r"\_.[\a b c.a, \a b c.b a, \a b c.c (b a)]", b"").bytes,
        [0, 1, 2]
    );
    run(r"\_.[\a b c.9 b a]", b"")
        .fails(1, "item 1 is not λa b c. around up to eight binary digits");
    run(r#"\_."a""#, b"").fails(1, "item 1 is not");
}

#[test]
fn a_warning_about_an_argument_shows_only_what_was_typed() {
    let ran = Folder::new().run(&["birb", "run", "-e", "🐦", "--apply", "suc 1"]);
    assert!(
        ran.err.contains("line 1, column 1:") && !ran.err.contains("import"),
        "{}",
        ran.err
    );
}
