//! `data`, `case`, tuples as parameters, block comments, and the messages for habits from other languages.

use birb::{Format, Language, Notation, OptLevel, Term};

use crate::support::{Folder, compiled, read, reduce, seeds};

const SHAPE: &str = "data Shape = Dot | Line a b | Box corner\n";

fn value(text: &str) -> String {
    reduce(text, Language::Lambda, Format::Lambda)
}

#[test]
fn each_form_is_the_term_that_one_would_write_by_hand() {
    let by_hand = "Dot = \\d l b.d\nLine a b = \\d l x.l a b\nBox c = \\d l b.b c\n";
    for (sugar, plain) in [
        (
            r"\s z.case s of Line a b -> b | Box _ -> s | Dot -> z",
            r"\s z.s z (\a b.b) (\_.s)",
        ),
        (
            r"\s z.case s of | Dot -> s | _ -> z",
            r"\s z.s s (\_ _.z) (\_.z)",
        ),
        (
            r"\s z.case s of Dot -> s | _ -> z z z z",
            r"\s z.(\d.s s (\_ _.d) (\_.d)) (z z z z)",
        ),
        (
            r"\s.case s of Dot -> s | Box c -> c | _ -> s s",
            r"\s.s s (\_ _.s s) (\c.c)",
        ),
        (
            r"\s.case s of Box <x, y> -> y | _ -> s",
            r"\s.s s (\_ _.s) (\p.p (\x y.y))",
        ),
        (r"\<a, b>.b", r"\p.p (\a b.b)"),
        (r"\x <a, <b, c>> y.c x y", r"\x p y.p (\a q.q (\b c.c x y))"),
        (r"let f <a, b> c = a c in f", r"let f p c = p \a b.a c in f"),
        ("f <a, b> = b\nf", "f p = p \\a b.b\nf"),
    ] {
        let bits = |text: String| {
            text.parse::<Term>()
                .unwrap()
                .to_text(Notation::Blc)
                .unwrap()
        };
        assert_eq!(
            bits(format!("{SHAPE}{sugar}")),
            bits(format!("{by_hand}{plain}")),
            "{sugar}"
        );
    }
}

#[test]
fn a_case_picks_its_constructor_whatever_the_order_of_the_cases() {
    for seed in seeds(200) {
        let mut random = fastrand::Rng::with_seed(seed);
        let fields = Vec::from_iter((0..random.usize(1..6)).map(|_| random.usize(..4)));
        let pattern = |nth: usize, letter: char| {
            (0..fields[nth]).fold(format!("C{nth}"), |text, field| {
                format!("{text} {letter}{field}")
            })
        };
        let declaration =
            Vec::from_iter((0..fields.len()).map(|nth| pattern(nth, 'f'))).join(" | ");
        let mut order = Vec::from_iter(0..fields.len());
        random.shuffle(&mut order);
        order.truncate(random.usize(1..=fields.len()));
        let mut arms = Vec::from_iter(order.iter().map(|&nth| {
            format!(
                "{} -> {}",
                pattern(nth, 'x'),
                pattern(nth, 'x').replace('C', "r")
            )
        }));
        arms.extend(
            (order.len() < fields.len()).then(|| "_ -> other thing (other thing)".to_owned()),
        );
        let chosen = random.usize(..fields.len());
        // The declaration may come after its use.
        let text = format!(
            "main = case {} of {}\ndata T = {declaration}",
            pattern(chosen, 'v'),
            arms.join("\n  | ")
        );
        let expected = match order.contains(&chosen) {
            true => pattern(chosen, 'v').replace('C', "r"),
            false => "other thing (other thing)".to_owned(),
        };
        assert_eq!(value(&text), expected, "{text}");
    }
}

#[test]
fn an_inner_case_ends_when_it_has_all_its_cases() {
    let text = |outer: &str| {
        format!("data B = T | F\ncase {outer} of T -> case F of T -> a | F -> b | F -> c")
    };
    assert_eq!([value(&text("T")), value(&text("F"))], ["b", "c"]);
}

#[test]
fn a_faulty_case_or_declaration_is_refused_with_its_place() {
    for (text, line, column, cause) in [
        (
            "\\s.case s of Dot -> s | Box c -> c",
            2,
            4,
            "no case for `Line a b`",
        ),
        (
            "\\s.case s of Dot -> s\n | Dot -> s | _ -> s",
            3,
            4,
            "already has a case for `Dot`",
        ),
        (
            "data B = T | F\n\\s.case s of Dot -> s | T -> s",
            3,
            25,
            "`T` is a constructor of `B`",
        ),
        (
            "\\s.case s of Dot -> s | Lime a b -> s",
            2,
            25,
            "`Lime` is not a constructor of `data Shape",
        ),
        (
            "\\s.case s of Line a -> s | _ -> s",
            2,
            14,
            "each field of `Line a b`",
        ),
        ("\\s.case s of _ -> s | Dot -> s", 2, 14, "must come last"),
        (
            "\\s.case s of Dot -> s\n  Box c -> c",
            3,
            9,
            "starts with `|`",
        ),
        (
            "\\s.case s of Dot -> s | Box (Dot) -> s",
            2,
            29,
            "a name for each of its fields",
        ),
        (
            "data L = Nil | Cons a (L a)\nNil",
            2,
            23,
            "each field is one name",
        ),
        ("data L = A | A\nA", 2, 14, "a name of its own"),
        ("data L = A |\nA", 2, 12, "expected a constructor"),
        ("\\<a b>.a", 2, 5, "expected `,` or `>`"),
        (
            "let <a, b> = p in a",
            2,
            5,
            "only a parameter takes a tuple",
        ),
        (
            "f p = let c = p; <a, b> = c in a",
            2,
            18,
            "only a parameter",
        ),
        (
            "\\s.case s of Box Dot -> s | _ -> s",
            2,
            18,
            "cannot be nested",
        ),
        (
            "\\s.case s of Box (Box x) -> s | _ -> s",
            2,
            26,
            "cannot be nested",
        ),
        ("== = \\a b.a\nq", 2, 1, "no operators"),
        ("a {- b", 2, 3, "never closed"),
        ("f x = x == 3\nf", 2, 9, "only makes a test"),
    ] {
        let error = format!("{SHAPE}{text}").parse::<Term>().unwrap_err();
        let place = error.position().map(|at| (at.line, at.column));
        assert!(
            place == Some((line, column)) && error.summary().contains(cause),
            "{text}: {error}"
        );
    }
}

#[test]
fn the_new_words_are_still_names() {
    for (text, expected) in [
        (r"(\case of data.case of data) a b c", "a b c"),
        ("case x of = of x\ncase a b", "b a"),
        (r"(\of case -> case of) a b", "b a"),
        ("data x = x x\ndata a", "a a"),
        ("data K = K\ndata a", "a"),
        ("data Box = Box x\ncase Box a of Box data -> data", "a"),
        (
            "data B = T | F\n(\\of.case T of T -> of | F -> of of) a",
            "a",
        ),
        (r"(\x <x, b>) a c", "c a b"),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn comments_and_tests_leave_the_program_as_it_is() {
    let plain = compiled(
        "twice f x = f (f x)\nmain = twice",
        Language::Lambda,
        OptLevel::O0,
    )
    .to_bytes();
    for text in [
        "{- a {- nested -} note\nx = 1 -}\ntwice f /* /* */ x = f (f x) /- a /- b -/ -/\nmain = twice",
        "twice a b == a (a b)\ntwice f x = f (f x)\nlet y = twice in y\n  == 2\nmain = twice\n[main, \"==\"] == [\n2]",
        "twice f x = f (f x)\nMain = twice",
    ] {
        assert!(
            compiled(text, Language::Lambda, OptLevel::O0).to_bytes() == plain,
            "{text}"
        );
    }
}

#[test]
fn data_works_across_modules_at_the_prompt_and_in_a_trace() {
    let folder = Folder::new();
    folder.write("shapes.lam", format!("{SHAPE}Dot == Box Dot"));
    let body = "last s = case s of Line _ b -> b | _ -> s";
    let text = format!("import shapes\n{body}\nlast (Line p q)");
    assert_eq!(folder.run(&["birb", "run", "-e", &text]).ok(), "q\n");
    assert!(
        folder
            .run(&["birb", "trace", "-e", &text])
            .ok()
            .ends_with("  q\n")
    );
    let session = format!(
        "{SHAPE}{{- a\nb = 1\n\n-}}\n{body}\nsnd <a, b> = b\ncase Box <p, q> of\n Box c -> last (Line p (snd c)) |\n _ -> p\n"
    );
    let ran = folder.feed(&["birb", "repl", "--lang", "lambda"], session);
    assert_eq!((ran.out.as_str(), ran.err.as_str()), ("q\n", ""));
}

#[test]
fn texts_as_people_write_them_get_their_results_and_messages() {
    let table = read("tests/cases/messages.tsv");
    for row in table.lines().skip(1) {
        let [file, flags, text, printed, message] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("{row}")
        };
        let (folder, text) = (Folder::new(), text.replace('⏎', "\n"));
        let mut command = vec!["birb", "run", file];
        match file {
            "-e" => command.push(&text),
            _ => drop(folder.write(file, format!("{text}\n"))),
        }
        command.extend(flags.split_whitespace());
        let ran = folder.run(&command);
        let result = if ran.status == Some(1) {
            "error"
        } else {
            ran.out.trim_end()
        };
        assert!(
            result == printed
                && ran.err.contains(message)
                && ran.err.is_empty() == message.is_empty(),
            "{row}\n{}{}",
            ran.out,
            ran.err
        );
    }
}

#[test]
fn an_undefined_name_gets_its_line_from_every_command() {
    let folder = Folder::new();
    folder.write("t.lam", "import std\npower = 1\nmain = int-power +2 +3");
    for command in [
        &["birbc", "t.lam"][..],
        &["birb", "transpile", "t.lam"],
        &["birb", "check", "t.lam"],
    ] {
        let errors = folder.run(command).err;
        assert!(
            errors.contains("line 3, column 8: `int-power` is not defined")
                && !errors.contains("operators"),
            "{errors}"
        );
    }
    for command in [
        &["birb", "transpile", "-e", "\\x.\n x y"][..],
        &["birb", "convert", "--to", "blc", "-e", "\\x.\n x y"],
    ] {
        folder.run(command).fails(1, "line 2, column 4");
    }
    let birds = folder.run(&["birb", "transpile", "-e", "🦢🐧"]).ok();
    assert_eq!(
        folder
            .run(&["birb", "equal", "-e", &birds, "-e", "🦢🐧"])
            .ok(),
        "equal\n"
    );
}
