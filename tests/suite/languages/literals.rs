//! Bytes, texts, lists and tuples in lambda text.

use birb::{Format, Language, Notation, OptLevel, Route, Term};

use crate::support::{birb, birb_fed, compiled, options, output, reduce, seeds};

fn term(text: &str) -> Term {
    text.parse()
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn list(items: impl DoubleEndedIterator<Item = Term>) -> Term {
    items.rfold(Term::numeral(0), |tail, head| {
        Term::lambda(Term::variable(0).apply(head).apply(tail))
    })
}

fn byte(value: u8) -> Term {
    list(
        (0..8)
            .rev()
            .map(|nth| term([r"\a b.a", r"\a b.b"][usize::from(value >> nth & 1)])),
    )
}

fn random_value(random: &mut fastrand::Rng, depth: u32) -> Term {
    let count = random.usize(..4);
    match random.u8(..if depth < 3 { 7 } else { 5 }) {
        0 => Term::numeral(count as u32),
        1 => term([r"\a b.a", r"\a.a", r"\a.a a", r"\a b.b a"][count]),
        2 => byte(random.u8(..)),
        3 => list(Vec::from_iter((0..count).map(|_| byte(random.u8(..)))).into_iter()),
        4 => list(
            String::from_iter((0..count).map(|_| random.char('\0'..'\u{400}')))
                .bytes()
                .map(byte),
        ),
        5 => list(Vec::from_iter((0..count).map(|_| random_value(random, depth + 1))).into_iter()),
        _ => Term::lambda((0..=count).fold(Term::variable(0), |call, _| {
            call.apply(random_value(random, depth + 1))
        })),
    }
}

#[test]
fn every_byte_reads_back() {
    for value in 0..=u8::MAX {
        let printed = output(
            &byte(value).compile(OptLevel::O0).unwrap(),
            &options(Format::Value),
        )
        .unwrap();
        assert_eq!(term(&printed), byte(value), "{printed}");
    }
    assert_eq!(
        term(r#""é\u{1F426}\xff\0""#),
        list(b"\xc3\xa9\xf0\x9f\x90\xa6\xff\0".iter().copied().map(byte))
    );
}

#[test]
fn what_is_printed_as_a_value_reads_back() {
    for seed in seeds(300) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let value = list([random_value(random, 0), random_value(random, 0)].into_iter());
        let program = compiled(value.to_string(), Language::Lambda, OptLevel::O0);
        let printed = output(&program, &options(Format::Value)).unwrap();
        assert_eq!(term(&printed), value, "{printed}");
    }
}

#[test]
fn a_bound_name_stays_a_name() {
    for (text, expected) in [
        (r"(\'a'.'a') p", "p"),
        ("f = 'a'\n'a' = p\nf", "p"),
        (r"(\'.' ') p", "p p"),
        (r"(\'.') p", "p"),
        (r"(\f' 'g.f' 'g) p q", "p q"),
        (r"(\true.<true> (\x.x)) p", "p"),
        ("true false", "true false"),
    ] {
        assert_eq!(
            reduce(text, Language::Lambda, Format::Lambda),
            expected,
            "{text}"
        );
    }
}

#[test]
fn items_end_at_commas_and_go_over_lines() {
    assert_eq!(
        term("a = [\\x.x,\n<let y = p in y, q>,\n]\na"),
        term(r"(\a.a) [(\x.x), <(\y.y) p, q>]")
    );
    assert_eq!(term("[ ]"), term(r#""""#));
    assert_eq!(term("[[1],]"), list([term("[1]")].into_iter()));
}

#[test]
fn mistakes_are_named_and_placed() {
    for (text, column, cause) in [
        ("f \"ab\nc\"", 3, "not closed"),
        (r#"f "a\qb""#, 5, "stands for no"),
        (r#""\u{d800}""#, 2, "stands for no"),
        (r#""\x+1""#, 2, "stands for no"),
        ("f '€'", 3, "one byte"),
        ("f [a, b", 3, "`[` is never closed"),
        ("f <a, b]", 3, "`<` is never closed"),
        ("[a, (b]", 5, "`(` is never closed"),
        ("[a,, b]", 4, "expected a term"),
        ("f (a, b)", 5, "commas"),
        ("f <>", 3, "needs an item"),
        ("[[1]]", 1, "debruijn"),
        ("[[(2 (2 1))]]", 1, "debruijn"),
    ] {
        let error = text.parse::<Term>().unwrap_err();
        assert!(error.summary().contains(cause), "{text}: {error}");
        assert_eq!(error.position().unwrap().column, column, "{text}");
    }
    for text in [r"[\x.x] y", r"(\x.[x y]) a"] {
        assert!(
            birb(&["run", "-e", text]).err.contains("round brackets"),
            "{text}"
        );
    }
    for text in ["[1]", r"[\a.a]", r"[\x.x,] y", r"\x.<[x y], x>"] {
        assert_eq!(birb(&["run", "-e", text]).err, "", "{text}");
    }
    assert!(birb(&["run", "-e", "'ab'"]).err.contains("double quotes"));
}

#[test]
fn an_item_is_evaluated_once() {
    let doubling = r"40 (\both.both (\a b.<both (\a b.a) a b, both (\a b.b) b a>)) <🐥, 🐥> 🐥";
    let mut options = options(Format::Value);
    (options.max_steps, options.no_fusion) = (Some(100_000), true);
    assert_eq!(
        output(
            &compiled(doubling, Language::Lambda, OptLevel::O0),
            &options
        )
        .unwrap(),
        "true"
    );
}

#[test]
fn a_long_text_costs_in_proportion() {
    let text = |length: usize| {
        format!(
            "\"{}\"",
            String::from_iter((b'#'..=b'Z').map(char::from).cycle().take(length))
        )
    };
    for length in [255, 256, 257, 5000] {
        assert_eq!(
            reduce(&text(length), Language::Lambda, Format::Value),
            text(length)
        );
    }
    let costs = |length: usize| {
        let term = term(&text(length));
        let code = term.compile(OptLevel::O1).unwrap().to_bytes();
        [
            term.to_text(Notation::Blc).unwrap().len(),
            term.transpile(Route::Compact).unwrap().len(),
            code.len(),
        ]
    };
    for (small, large) in costs(1000).into_iter().zip(costs(4000)) {
        assert!(large < 5 * small, "{small} and {large}");
    }
}

#[test]
fn texts_stay_as_typed_at_the_prompt_and_in_a_trace() {
    let typed = birb_fed(
        &["repl", "--lang", "lambda"],
        ":format value\n\"a == :owl: (\"\n['(',\n'=']\n",
    );
    assert_eq!(typed.ok(), "\"a == :owl: (\"\n\"(=\"\n");
    assert!(
        birb(&["trace", "-e", r#"(\x.p) "🐦""#])
            .ok()
            .starts_with("   0  «(\\x.p) \"🐦\"»")
    );
}
