//! `birb equal`, and `--eta`.

use birb::{Format, Language};

use crate::machine::fusion::random_tower;
use crate::support::reducer::normalising_terms;
use crate::support::{Folder, LEVELS, Ran, birb, compiled, options, output, seeds};

fn equal(first: &str, second: &str, flags: &[&str]) -> Ran {
    birb(
        &[
            &[
                "equal",
                "--max-steps",
                "20000000",
                "-e",
                first,
                "-e",
                second,
            ],
            flags,
        ]
        .concat(),
    )
}

#[track_caller]
fn assert_differ(first: &str, second: &str, place: [&str; 3]) {
    let ran = equal(first, second, &[]);
    let [route, first, second] = place;
    assert_eq!(
        ran.out,
        format!("different\nwhere: {route}\nfirst: {first}\nsecond: {second}\n"),
        "{}",
        ran.err
    );
    assert_eq!(ran.status, Some(4));
}

#[test]
fn the_first_difference_is_named() {
    assert_differ("x", "y", ["the top", "x", "y"]);
    assert_differ(
        "2",
        "3",
        ["body × 2, argument 1 × 2", "b", "a with 1 argument"],
    );
    assert_differ(
        r"f p (\x.x) q",
        r"f p (g p q) r",
        ["argument 2", r"the lambda \a", "g with 2 arguments"],
    );
    assert_differ(
        r"f (g x) (g y)",
        r"f (g x) (g z)",
        ["argument 2, argument 1", "y", "z"],
    );
    // Nothing after it is evaluated.
    assert_differ(
        r"f x ((\x.x x) (\x.x x))",
        "f y z",
        ["argument 1", "x", "y"],
    );
}

#[test]
fn towers_are_compared_without_being_written_out() {
    let tree = r"(\t l n.n (t l n) (t l n))";
    let doubled = r"(\t l n.let u = t l n in n u u)";
    for (first, second) in [
        ("3 3 3", "27 3"),
        ("60 4", "40 8"),
        (&format!("100 {tree} 0"), &format!("2 10 {doubled} 0")),
        (
            r"f (60 2 (\x.g x y) z) ((\x.x) a)",
            r"f (60 2 (\x.g x y) z) a",
        ),
    ] {
        assert_eq!(equal(first, second, &[]).ok(), "equal\n", "{first}");
    }
    assert_differ(
        "3 3 3",
        r"\f x.27 3 f (f x)",
        [
            "body × 2, argument 1 × 7625597484987",
            "b",
            "a with 1 argument",
        ],
    );
}

/// Each pair is built by two routes, at sizes on both sides of the tables that the comparison starts with.
#[test]
fn shared_terms_are_compared_in_steps_that_follow_their_graphs() {
    for layer in [
        "g t t",
        "t t",
        "g (g t) t",
        "t g t",
        r"\z.z t t",
        r"\l n.n (t l n) (t l n)",
        "g t long t",
    ] {
        for hundreds in [7, 700] {
            let term = |repeat: &str, end: &str| {
                format!(r"\g a.let long = 9000 (\u z.z u) a in {repeat} (\t.{layer}){end} a")
            };
            let (first, second) = (
                term(&format!("{hundreds}00"), ""),
                term(&format!("100 ({hundreds}"), ")"),
            );
            let steps = (200_000 + 6000 * hundreds).to_string();
            let ran = birb(&[
                "equal",
                "-O0",
                "--max-steps",
                &steps,
                "-e",
                &first,
                "-e",
                &second,
            ]);
            assert_eq!(ran.out, "equal\n", "{first}: {}", ran.err);
        }
    }
}

#[test]
fn a_difference_behind_a_shared_start_gets_its_true_place() {
    let start = |repeat: &str| format!(r"({repeat} (\t.t t) a)");
    let (first, second) = (start("20"), start("(\\f.4 (5 f))"));
    assert_differ(
        &format!("g {first} ({first} a a a a a x)"),
        &format!("g {second} ({second} a a a a a y)"),
        ["argument 2, argument 26", "x", "y"],
    );
}

#[test]
fn two_cycles_are_not_taken_for_equal() {
    let ran = birb(&[
        "equal",
        "--max-steps",
        "100000",
        "-e",
        "let x = f x in x",
        "-e",
        "let y = f (f y) in y",
    ]);
    ran.fails(3, "--max-steps");
}

#[test]
fn random_towers_are_equal_just_when_their_text_is() {
    let mut differing = 0;
    for seed in seeds(60) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (tower, count, layer) = random_tower(random);
        let first = format!(r"\f g.{tower} {layer} g");
        let second = format!(r"\f g.{} {layer} g", count + random.u32(..2));
        let mut limited = options(Format::Blc);
        limited.max_steps = Some(300_000);
        let texts = [&first, &second]
            .map(|source| output(&compiled(source, Language::Lambda, LEVELS[1]), &limited));
        let [Ok(left), Ok(right)] = texts else {
            continue;
        };
        let ran = equal(&first, &second, &["--lang", "lambda"]);
        assert_eq!(
            ran.status,
            Some(if left == right { 0 } else { 4 }),
            "{first} and {second}: {}",
            ran.err
        );
        differing += usize::from(left != right);
    }
    assert!(differing > 5);
}

#[test]
fn any_two_sources_can_be_compared_in_the_order_given() {
    let folder = Folder::new();
    folder
        .write("two.birb", "🦢🐧🐦")
        .write("two.blc", "0000011100111010")
        .write("other", "K");
    assert_eq!(
        folder.run(&["birb", "equal", "two.birb", "two.blc"]).ok(),
        "equal\n"
    );
    assert_eq!(
        folder
            .feed(&["birb", "equal", "-", "-e", "2"], "🦢🐧🐦")
            .ok(),
        "equal\n"
    );
    let mixed = folder.run(&[
        "birb", "equal", "-e", "0", "other", "--lang", "lambda", "--lang", "ski",
    ]);
    assert!(mixed.out.ends_with("first: b\nsecond: a\n"), "{mixed:?}");
    folder
        .run(&["birb", "equal", "two.birb"])
        .fails(2, "two programs");
    folder
        .run(&["birb", "equal", "-", "-"])
        .fails(2, "standard input");
    folder
        .run(&["birb", "equal", "two.birb", "missing.lam"])
        .fails(1, "missing.lam");
    equal("i", "k", &["--lang", "lazybird"]).fails(2, "pure language");
    equal("🦜🦜", "1", &[]).fails(3, "--max-steps");
}

/// One η-step at a time, on de Bruijn terms in prefix order, where `λ` is -1 and application -2.
fn reduce_eta(term: &mut Vec<i32>) {
    fn end(term: &[i32], at: usize) -> usize {
        match term[at] {
            -1 => end(term, at + 1),
            -2 => end(term, end(term, at + 1)),
            _ => at + 1,
        }
    }
    /// The term one lambda further out, unless it uses that lambda.
    fn lowered(term: &[i32], at: usize, depth: i32) -> Option<Vec<i32>> {
        Some(match term[at] {
            -1 => [vec![-1], lowered(term, at + 1, depth + 1)?].concat(),
            -2 => [
                vec![-2],
                lowered(term, at + 1, depth)?,
                lowered(term, end(term, at + 1), depth)?,
            ]
            .concat(),
            index if index == depth => return None,
            index => vec![index - i32::from(index > depth)],
        })
    }
    let step = |term: &[i32], at: usize| {
        let is_redex = term[at..].starts_with(&[-1, -2]) && term[end(term, at + 2)] == 0;
        Some((
            at..end(term, at),
            is_redex.then(|| lowered(term, at + 2, 0))??,
        ))
    };
    while let Some((redex, function)) = (0..term.len()).find_map(|at| step(term, at)) {
        term.splice(redex, function);
    }
}

fn eta_normal_blc(mut blc: &str) -> String {
    let mut term = Vec::new();
    while !blc.is_empty() {
        let ones = blc.find('0').unwrap();
        term.push(if ones > 0 {
            ones as i32 - 1
        } else {
            -1 - i32::from(blc.starts_with("01"))
        });
        blc = &blc[(ones + 1).max(2)..];
    }
    reduce_eta(&mut term);
    let bits = |token: i32| match token {
        -1 => "00".to_owned(),
        -2 => "01".to_owned(),
        index => "1".repeat(index as usize + 1) + "0",
    };
    term.into_iter().map(bits).collect()
}

#[test]
fn eta_gives_the_plain_eta_normal_form() {
    let mut changed = 0;
    for (nth, (term, normal)) in normalising_terms(1500).enumerate() {
        let (beta, program) = (
            normal.blc(),
            compiled(term.blc(), Language::Blc, LEVELS[nth % 2]),
        );
        let expected = eta_normal_blc(&beta);
        let printed = |format: Format| {
            let mut options = options(format);
            options.eta = true;
            output(&program, &options).unwrap()
        };
        assert_eq!(printed(Format::Blc), expected, "{}", term.blc());
        assert_eq!(printed(Format::Size), expected.len().to_string());
        let shared = compiled(printed(Format::Shared), Language::Lambda, LEVELS[0]);
        assert_eq!(output(&shared, &options(Format::Blc)).unwrap(), expected);
        if expected != beta {
            changed += 1;
            if changed < 30 {
                let status = |flags: &[&str]| {
                    equal(
                        &term.blc(),
                        &expected,
                        &[&["--lang", "blc"], flags].concat(),
                    )
                    .status
                };
                assert_eq!(
                    (status(&[]), status(&["--eta"])),
                    (Some(4), Some(0)),
                    "{beta}"
                );
            }
        }
    }
    assert!(changed > 10, "only {changed} had an η-redex");
}

#[test]
fn eta_sees_through_sharing_and_is_only_for_normal_forms() {
    let run = |source: &str| birb(&["run", "--eta", "--lang", "lambda", "-e", source]).ok();
    assert_eq!(run(r"\x y.f x y"), "f\n");
    assert_eq!(run(r"\x.let e = \y.x y in f e e"), "\\a.f a a\n");
    assert_eq!(run(r"\x.f (\y.x y)"), "f\n");
    assert_eq!(equal(r"\x.f x x", "f", &["--eta"]).status, Some(4));
    birb(&["run", "--eta", "--lang", "lazybird", "-e", "i"]).fails(2, "--eta");
}

#[test]
fn a_term_that_provably_loops_ends_the_comparison() {
    birb(&["equal", "-e", "1", "-e", "🦜🦜"]).fails(3, "the program loops");
}

#[test]
fn parts_that_are_the_same_term_are_never_evaluated() {
    const DEFINITIONS: &str = r"import std
        church m = m (\f n.n f (f 1)) succ
        ack m n = zero? m (succ n) (zero? n (ack (pred m) 1) (ack (pred m) (ack m (pred n))))
        big m n = int-zero? m (int-add n +1) (big (int-sub m +1) (int-zero? n +1 (big m (int-sub n +1))))
        main = ";
    for costly in [
        "9 9 9",
        "church 4 4",
        "ack 4 4",
        "big +4 +4",
        r"(\x.x x) (\x.x x)",
    ] {
        for (first, second, place) in [
            ("@", "@", None),
            ("@", r"(\x.x) (@)", None),
            (r"\z.z (@)", r"\z.z ((\x.x) (@))", None),
            (r"\z.@ z", r"\z.id (@ z)", None),
            ("[@, 7, @]", "[@, ack 2 2, @]", None),
            (
                r"\z.z (@) z",
                r"\z.z (@) (church 2 2)",
                Some("body, argument 2"),
            ),
        ] {
            let [first, second] = [first, second].map(|text| {
                let lines = DEFINITIONS
                    .lines()
                    .map(str::trim_start)
                    .collect::<Vec<_>>()
                    .join("\n");
                (lines + &text.replace('@', costly))
                    .parse::<birb::Term>()
                    .unwrap()
            });
            let mut options = birb::RunOptions::default();
            options.max_steps = Some(1_000_000);
            let difference = first
                .compare(&second, &options)
                .unwrap_or_else(|error| panic!("{costly} in {place:?}: {error}\n{second}"));
            assert_eq!(difference.map(|it| it.place).as_deref(), place, "{costly}");
        }
    }
}
