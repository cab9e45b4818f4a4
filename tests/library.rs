//! The term library, as a program without the commands would use it.

use std::collections::HashSet;

use birb::{
    Bird, ErrorKind, Format, Language, Node, Notation, OptLevel, Route, RunOptions, Term, Trace,
};

const DEEP: u32 = 300_000;

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

fn within(steps: u64) -> RunOptions {
    let mut options = RunOptions::default();
    (options.max_steps, options.max_memory) = (Some(steps), Some(1 << 30));
    options
}

fn normal_form(term: &Term) -> Term {
    term.normalise(&within(10_000_000)).unwrap()
}

fn rebuilt(term: &Term) -> Term {
    term.fold(|node: Node<Term>| match node {
        Node::Lambda(body) => Term::lambda(body),
        Node::Application(function, argument) => function.apply(argument),
        Node::Variable(index) => Term::variable(index),
        Node::Free(name) => Term::free(name).unwrap(),
    })
}

/// With its lambda text.
fn random_term(random: &mut fastrand::Rng, size: u32, depth: u32, free: bool) -> (Term, String) {
    match (size, random.u8(..9)) {
        (0, 0) => {
            let bird = Language::Birb.birds().nth(random.usize(..15)).unwrap();
            (Term::bird(bird), bird.glyph().to_string())
        }
        (0, 1..4) if free => {
            let name = format!("f{}", random.u8(..4));
            (Term::free(&name).unwrap(), name)
        }
        (0, 2..) if depth > 0 => {
            let index = random.u32(..depth);
            (Term::variable(index), format!("v{}", depth - 1 - index))
        }
        (0, _) => {
            let value = [0, 1, 2, 3, 120][random.usize(..5)];
            (Term::numeral(value), value.to_string())
        }
        (_, 0..4) => {
            let (body, text) = random_term(random, size - 1, depth + 1, free);
            (Term::lambda(body), format!("(\\v{depth}.{text})"))
        }
        _ => {
            let left = random.u32(..size);
            let function = random_term(random, left, depth, free);
            let argument = random_term(random, size - 1 - left, depth, free);
            let text = format!("({} {})", function.1, argument.1);
            (function.0.apply(argument.0), text)
        }
    }
}

fn random_terms(free: bool) -> impl Iterator<Item = (Term, String)> {
    (0..300).map(move |seed| {
        let random = &mut fastrand::Rng::with_seed(seed);
        random_term(random, 1 + seed as u32 % 12, 0, free)
    })
}

#[test]
fn a_built_term_is_the_parsed_one_and_survives_a_walk() {
    for (built, text) in random_terms(true) {
        assert_eq!(built, term(&text));
        assert_eq!(built, term(&built.to_string()));
        assert_eq!(HashSet::from([rebuilt(&built), built.clone()]).len(), 1);
        assert_eq!(Term::bind("f1", &built), term(&format!("\\f1.{text}")));
    }
    assert_ne!(term("a b"), term("b a"));
    assert_ne!(term(r"(\x.x) a"), term("a"));
    let open = Term::variable(0).apply(term("x"));
    assert_eq!(Term::lambda(Term::bind("x", &open)), term(r"\y x.y x"));
}

#[test]
fn every_notation_reads_back() {
    for (built, _) in random_terms(false) {
        let read = |notation, language| Term::parse(built.to_bytes(notation).unwrap(), language);
        for (notation, language) in [
            (Notation::Lambda, Language::Lambda),
            (Notation::Blc, Language::Blc),
            (Notation::Blc8, Language::Blc8),
            (Notation::DeBruijn, Language::DeBruijn),
            (Notation::DeBruijn1, Language::DeBruijn1),
            (Notation::DeBruijnBirds, Language::DeBruijn),
        ] {
            assert_eq!(read(notation, language).unwrap(), built, "{notation:?}");
        }
        assert_eq!(
            built.to_text(Notation::Blc).unwrap().len() as u64,
            built.bits()
        );
        let Ok(Some(expected)) = built.normalise_up_to(2000, &within(2000)) else {
            continue;
        };
        for notation in [Notation::Ski, Notation::Jot, Notation::LazyBird] {
            assert_eq!(
                normal_form(&read(notation, Language::Ski).unwrap()),
                expected
            );
        }
        let birds = built.transpile(Route::Compact).unwrap();
        assert_eq!(
            normal_form(&Term::parse(birds, Language::Birb).unwrap()),
            expected
        );
    }
}

#[test]
fn normalising_measuring_and_comparing_agree_with_a_run() {
    let (mut previous, mut compared) = (Term::numeral(0), 0);
    for (built, text) in random_terms(false) {
        let Ok(Some(normal)) = built.normalise_up_to(5000, &within(5000)) else {
            continue;
        };
        let (mut options, mut printed) = (within(1_000_000), Vec::new());
        options.format = Some(Format::Blc);
        let program = built.compile(OptLevel::O0).unwrap();
        birb::run(&program, &options, std::io::empty(), &mut printed).unwrap();
        assert_eq!(
            Term::parse(printed, Language::Blc).unwrap(),
            normal,
            "{text}"
        );
        assert_eq!(
            built.measure(&options).unwrap().to_u64(),
            Some(normal.bits())
        );
        assert_eq!(built.compare(&normal, &options).unwrap(), None);
        let difference = built.compare(&previous, &options).unwrap();
        assert_eq!(difference.is_none(), normal == previous, "{text}");
        (previous, compared) = (normal, compared + 1);
    }
    assert!(compared > 150, "only {compared} were compared");
}

#[test]
fn results_are_data() {
    let mut options = within(1_000_000);
    assert_eq!(normal_form(&term("2 3")).as_numeral(), Some(9));
    assert_eq!(term("2 3").as_numeral(), None);
    assert_eq!(normal_form(&term(r"(\x y.y x) a b")), term("b a"));
    let difference = term("3").compare(&term("2"), &options).unwrap().unwrap();
    assert_eq!(difference.place, "body × 2, argument 1 × 2");
    let size = term("60 7").measure(&options).unwrap();
    assert!(size.is_exact() && size.to_u64().is_none() && size.to_string().len() == 52);
    assert_eq!(
        term("2").normalise_up_to(7, &options).unwrap(),
        Some(term("2"))
    );
    assert_eq!(term("2").normalise_up_to(6, &options).unwrap(), None);
    options.eta = true;
    assert_eq!(term("1").normalise(&options).unwrap(), term(r"\x.x"));
}

/// A test's thread has a small stack, and a builder that copied the whole term would never finish.
#[test]
fn depth_is_no_obstacle() {
    let (mut lambdas, mut left, mut right) = (Term::variable(0), term("f"), term("x"));
    for nth in 0..DEEP {
        lambdas = Term::lambda(lambdas);
        left = left.apply(Term::free(&format!("x{nth}")).unwrap());
        right = term("f").apply(right);
    }
    for deep in [lambdas, left, right] {
        assert!(rebuilt(&deep) == deep);
        assert!(term(&deep.to_string()) == deep);
        assert!(normal_form(&term(r"\x.x").apply(deep.clone())) == deep);
    }
}

#[test]
fn what_cannot_be_a_program_is_an_error() {
    let dangling = Term::lambda(Term::variable(0).apply(Term::variable(2)));
    assert_eq!(dangling.to_string(), r"\a.a #1");
    for bad in [dangling, Term::variable(u32::MAX), Term::numeral(u32::MAX)] {
        let options = within(100);
        let errors = [
            bad.normalise(&options).err(),
            bad.measure(&options).err(),
            term("1").compare(&bad, &options).err(),
            bad.to_text(Notation::DeBruijn1).err(),
            bad.transpile(Route::Jot).err(),
            bad.draw().err(),
            bad.compile(OptLevel::O1).err(),
        ];
        for error in errors {
            assert_eq!(error.map(|error| error.kind()), Some(ErrorKind::Input));
        }
    }
    for name in ["", "a b", " a", "12", "let", "λ", "🦉", "a\u{1b}", "a--b"] {
        assert!(Term::free(name).is_err(), "{name:?}");
    }
    assert!(Bird::from_glyph('🐔').is_none());
    assert!(Term::parse("`ii", Language::LazyBird).is_err());
}

#[test]
fn an_error_has_its_position_as_data() {
    for (source, language, place, summary) in [
        (
            &b"a\n  \xce\xbbx.)"[..],
            Language::Lambda,
            (2, 6),
            "expected a term",
        ),
        (b"0010x", Language::Blc, (1, 5), "expected 0 or 1"),
        (b"\x30", Language::Blc8, (1, 3), "byte 0, bit 2"),
        (b"I\n(x", Language::Oiseau, (2, 1), "this `(`"),
    ] {
        let error = birb::parse(source, language).unwrap_err();
        assert_eq!(error.position().map(|at| (at.line, at.column)), Some(place));
        assert!(error.summary().starts_with(summary), "{error}");
    }
}

#[test]
fn no_message_names_a_flag() {
    let mut messages = Vec::new();
    for (text, language) in [
        ("[[0]]", Language::Lambda),
        ("`sk", Language::Lambda),
        (r"\xy.yx", Language::Lambda),
        ("S K K", Language::Lambda),
        (r"\x.x", Language::Birb),
        ("words", Language::Birb),
        ("🐔", Language::Birb),
        ("(🐦🐦)", Language::Birb),
        ("[1]", Language::DeBruijn),
        ("00101", Language::Blc),
        ("owl", Language::Blc),
        ("S", Language::LazyBird),
    ] {
        messages.push(match birb::parse(text.as_bytes(), language) {
            Ok(source) => source.warnings()[0].clone(),
            Err(error) => error.to_string(),
        });
    }
    let (mut cramped, mut hurried) = (RunOptions::default(), RunOptions::default());
    cramped.max_memory = Some(1 << 20);
    hurried.timeout = Some(std::time::Duration::ZERO);
    for options in [within(100), cramped, hurried] {
        let error = term(r"(\x.x x x) (\x.x x x)")
            .normalise(&options)
            .unwrap_err();
        assert_eq!((error.kind(), error.position()), (ErrorKind::Limit, None));
        messages.push(error.to_string());
    }
    messages.push(birb::Program::from_bytes(b"text").unwrap_err().to_string());
    for message in messages {
        assert!(
            !message.contains("--") && !message.contains("`birb"),
            "{message}"
        );
    }
}

#[test]
fn a_trace_marks_each_redex_until_there_is_none() {
    let mut trace = Trace::all("🦉🐦", Language::Birb).unwrap().remove(0);
    let mut redexes = Vec::new();
    while let step = trace.current().unwrap()
        && let Some(redex) = step.redex
    {
        redexes.push(step.term[redex.span].to_owned());
        assert!(trace.advance(std::io::empty()).unwrap());
    }
    assert_eq!(redexes, ["🦉 🐦", "(🐦 a)"]);
    assert!(!trace.advance(std::io::empty()).unwrap());
}
