//! Definitions in any order, and mutually recursive ones.

use birb::{Format, Language, Notation, OptLevel, Route, Term};

use crate::support::{LEVELS, birb_fed, compiled, options, output, reduce, seeds};

/// The lines of an automaton that reads a list of bits and returns its last state, a call of it, and the result.
fn automaton(
    random: &mut fastrand::Rng,
    states: usize,
    has_values: bool,
) -> (Vec<String>, String, String) {
    let next: Vec<[usize; 2]> = (0..states)
        .map(|_| [(); 2].map(|()| random.usize(..states)))
        .collect();
    let mut lines = vec![r"cons h t c n = c h t".to_owned(), "same x = x".to_owned()];
    for (state, [on_true, on_false]) in next.iter().enumerate() {
        let function = format!(
            r"\list.list (\h t.h (s{on_true} t) (s{on_false} t)) {}",
            state + 2
        );
        let call = if has_values && random.u8(..4) == 0 {
            "same"
        } else {
            ""
        };
        lines.push(format!("s{state} = {call} ({function})"));
    }
    random.shuffle(&mut lines);
    let (mut calls, mut results) = (r"\z.z".to_owned(), Vec::new());
    for _ in 0..3 {
        let (start, bits) = (
            random.usize(..states),
            Vec::from_iter((0..50).map(|_| random.usize(..2))),
        );
        let cell = |rest, bit: &usize| format!("cons {} ({rest})", ["🐥", "0"][*bit]);
        calls += &format!(
            " (s{start} ({}))",
            bits.iter().rev().fold("0".to_owned(), cell)
        );
        results.push((bits.iter().fold(start, |state, bit| next[state][*bit]) + 2).to_string());
    }
    (lines, calls, format!("<{}>", results.join(", ")))
}

#[test]
fn random_groups_run_convert_and_transpile_exactly() {
    for seed in seeds(48) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let states = [2, 3, 5, 9, 20, 120][seed as usize % 6];
        let (lines, call, expected) = automaton(random, states, seed % 4 == 3);
        let text = lines.join("\n") + "\n" + &call;
        for level in LEVELS {
            let printed = output(
                &compiled(&text, Language::Lambda, level),
                &options(Format::Value),
            );
            assert_eq!(printed.unwrap(), expected, "{text}");
        }
        let term: Term = text.parse().unwrap();
        assert!(term.bits() < 200 * text.len() as u64, "{text}");
        let bits = term.to_text(Notation::Blc).unwrap();
        assert_eq!(reduce(&bits, Language::Blc, Format::Value), expected);
        if states <= 20 || seed < 12 {
            let birds = term.transpile(Route::Compact).unwrap();
            assert_eq!(reduce(&birds, Language::Birb, Format::Value), expected);
        }
        if states <= 9 {
            let typed = birb_fed(
                &["repl", "--lang", "lambda"],
                format!(":format value\n{text}"),
            );
            assert_eq!(typed.ok().trim_end(), expected, "{text}");
        }
    }
}

#[test]
fn definitions_in_order_are_the_term_of_a_let() {
    let lines = "a = p\nunused = q\nf x = f a\na = f\na";
    let nested = r"(\a.(\unused.(\f.(\a.a) f) ((\f.(\x.x x) (\x.f (x x))) (\f x.f a))) q) p";
    assert_eq!(lines.parse::<Term>().unwrap(), nested.parse().unwrap());
}

/// The steps of a million turns of a loop, in two megabytes.
fn steps_of(definitions: &str) -> u64 {
    let text = format!("{definitions}\nf0 (1000 (1000 (\\n z s.s n)) (\\z s.z))");
    let mut options = options(Format::Lambda);
    (options.max_memory, options.no_fusion) = (Some(2 << 20), true);
    let (program, mut printed) = (compiled(text, Language::Lambda, OptLevel::O1), Vec::new());
    let outcome = birb::run(&program, &options, std::io::empty(), &mut printed);
    let steps = outcome
        .unwrap_or_else(|error| panic!("{definitions}: {error}"))
        .stats
        .steps;
    assert_eq!(printed, b"done\n");
    steps
}

#[test]
fn mutual_recursion_takes_the_steps_and_the_space_of_the_plain_kind() {
    let plain = steps_of(
        r"f0 n = n done (\m.pick (f0 m) (f0 m))
pick = 2 (\x.x) 🐥",
    );
    // In the last sizes all call all, which is too much to nest.
    for (size, others, tenths) in [
        (2, 1, 11),
        (3, 2, 11),
        (50, 1, 11),
        (6, 5, 11),
        (12, 11, 20),
        (70, 69, 20),
    ] {
        let line = |nth: usize| {
            let names: Vec<String> = (1..=others)
                .map(|step| format!("f{}", (nth + step) % size))
                .collect();
            format!(
                "f{nth} n = n done (\\m.pick ({} m) ({} m))\n",
                names[0],
                names.join(" ")
            )
        };
        let steps = steps_of(&((0..size).map(line).collect::<String>() + r"pick = 2 (\x.x) 🐥"));
        assert!(
            10 * steps <= tenths * plain,
            "{size}: {steps} against {plain}"
        );
    }
}

#[test]
fn streams_that_read_each_other_are_shared() {
    let text = r"
main = 20000 (\s.s 0) evens 🐥
evens = cons 🐥 (map not odds)
odds = map not evens
map f s = s (\h t.cons (f h) (map f t))
not b = b 0 🐥
cons h t z = z h t";
    let mut options = options(Format::Value);
    options.max_steps = Some(20_000_000);
    assert_eq!(
        output(&compiled(text, Language::Lambda, OptLevel::O1), &options).unwrap(),
        "true"
    );
}

#[test]
fn long_chains_and_rings_take_no_native_stack() {
    for last in ["x", "x p f0"] {
        let lines: String = (0..50_000)
            .map(|nth| format!("f{nth} x = f{} x\n", nth + 1))
            .collect();
        let text = format!("{lines}f50000 x = {last}\nf0 🐥");
        let expected = if last == "x" { r"\a\b.a" } else { "p" };
        assert_eq!(reduce(&text, Language::Lambda, Format::Lambda), expected);
    }
}
