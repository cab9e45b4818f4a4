//! Text as its authors mean it, and warnings where it may mean something else.

use birb::{Format, IoMode, Language, Notation, OptLevel, RunOptions, Term};

use crate::support::{Folder, birb, compiled, read, reduce};

fn warnings(text: &str, language: Language) -> String {
    birb::parse(text.as_bytes(), language)
        .unwrap()
        .warnings()
        .join("\n")
}

fn lambda(text: &str) -> String {
    reduce(text, Language::Lambda, Format::Lambda)
}

fn line_of_error(text: &str, language: Language, cause: &str) -> (usize, usize) {
    let error = birb::parse(text.as_bytes(), language).unwrap_err();
    assert!(error.summary().contains(cause), "{text}: {error}");
    error.position().map(|at| (at.line, at.column)).unwrap()
}

#[test]
fn the_cases_print_and_warn_as_listed() {
    let cases = read("tests/cases/reading.tsv");
    assert_eq!(cases.lines().count(), 20);
    for line in cases.lines().skip(1) {
        let [file, arguments, text, printed, message] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{line}");
        };
        let (folder, mut words) = (Folder::new(), vec!["birb", "run", file]);
        if file == "-e" {
            words.push(text);
        } else {
            folder.write(file, text.replace('⏎', "\n"));
        }
        words.extend(arguments.split_whitespace());
        let ran = folder.run(&words);
        assert!(ran.err.contains(message), "{line}: {}", ran.err);
        assert_eq!(
            ran.err.is_empty(),
            message.is_empty(),
            "{line}: {}",
            ran.err
        );
        if printed == "error" {
            ran.fails(1, message);
        } else {
            assert_eq!(ran.ok().trim_end(), printed, "{line}");
        }
    }
}

#[test]
fn lines_and_lets_mix() {
    for (text, expected) in [
        ("let a = b\nlet b = p\nlet c = a in c q", "p q"),
        ("let a = let b = p in b\na", "p"),
        ("let a = p\n  q\nb = a; c = b\nc", "p q"),
        ("let\n  a = p;\n  b = a\nq in b", "p q"),
        ("main = p\nmain = q\n", "q"),
        ("main = p\na = main\na q", "p q"),
        ("let main = p in q", "q"),
        ("  a = b\n  b = p\n  a\n    q", "p q"),
        ("a = b\r\nb = p\r\nmain = a;\r\n", "p"),
        ("f b = b\nb = p\nf q", "q"),
    ] {
        assert_eq!(lambda(text), expected, "{text}");
        assert_eq!(warnings(text, Language::Lambda), "", "{text}");
    }
    assert_eq!(
        reduce(
            "let f = gp\nlet g = Kq\nf",
            Language::Textbook,
            Format::Lambda
        ),
        "q"
    );
    assert_eq!(
        line_of_error("a = p\nb = q\n", Language::Lambda, "`main`").0,
        2
    );
    assert_eq!(
        line_of_error("f p\nf x = x", Language::Lambda, "must come before").0,
        2
    );
}

#[test]
fn doubtful_meanings_are_kept_with_a_warning() {
    for (text, expected, warning) in [
        ("a = b\nb = p\nb = q\na", "p", "more than once"),
        ("a = 1 p q\n1 = r\na", "p q", "usual meaning"),
        (r"\x.let a = b; b = x in a", r"\a.b", "later"),
        ("a = b\nlet b = p in a", "b", "later"),
        (
            "main = p\nq",
            "q",
            "line 2, column 1: this term runs instead of `main`",
        ),
        (
            "main = p;\n\nlet a = q in a",
            "q",
            "line 3, column 14: this term runs instead",
        ),
        ("a = p\na\nq\nr", "p q r", "line 4"),
        ("w = \\1 1\nw p", "p", "debruijn1"),
        (r"(\1 1) (\1 1 (\1 1))", r"\a.a (\b.b)", "debruijn1"),
        (r"(\1 2) 1", r"\a\b.a (a b)", "lacks its lambda"),
        ("f 0 = p\nf q", "p", "no pattern matching"),
        ("f a = p\nf b = q\nf r", "q", "no pattern matching"),
        ("let rec f x = x\nf p", "f p", "no keyword"),
        ("  f = p\n\tq\n  f", "q p", "tabs and spaces"),
        (r"(\lambda x.x) \foo y", r"\a.y", "LaTeX"),
        (r"(\n.n-1) p", "n-1", "no operators"),
        ("main = doubel p\ndouble x = x x", "doubel p", "`double`"),
    ] {
        assert_eq!(lambda(text), expected, "{text}");
        assert!(warnings(text, Language::Lambda).contains(warning), "{text}");
    }
    assert_eq!(
        warnings("(\\q.let a = b in a) (let b = p in b)", Language::Lambda),
        ""
    );
}

#[test]
fn only_likely_slips_in_short_names_get_a_hint() {
    let is_doubted = |known: &str, used: &str| {
        warnings(&format!("let {known} = q in {used}"), Language::Lambda).contains("did you mean")
    };
    for (known, used) in [
        ("succ", "suc"),
        ("true", "tru"),
        ("nil", "nill"),
        ("not", "nto"),
        ("add", "ad"),
        ("nil?", "nil"),
    ] {
        assert!(is_doubted(known, used), "{used}");
    }
    for (known, used) in [
        ("pop", "hop"),
        ("car", "bar"),
        ("x", "xs"),
        ("not", "no"),
        ("foo", "foo2"),
        ("foo", "foo'"),
        ("fg", "gf"),
    ] {
        assert!(!is_doubted(known, used), "{used}");
    }
}

#[test]
fn marks_belong_to_names_only_where_nothing_else_is_meant() {
    assert_eq!(
        lambda("let-me set! ok?! in-to zero?'"),
        "let-me set! ok?! in-to zero?'"
    );
    assert_eq!(lambda("(\\a-b->a-b) p--q"), "p");
    for text in ["3-1", "5!", "a- b", "a?b", "-a"] {
        assert!(text.parse::<Term>().is_err(), "{text}");
    }
    assert_eq!(Term::free("nil?").unwrap().to_string(), "nil?");
}

#[test]
fn an_unclosed_bracket_is_reported_where_it_opens() {
    for (text, language, place) in [
        (
            "f = p\ng x = (x (x x)\nh y = y\nh",
            Language::Lambda,
            (2, 7),
        ),
        ("let f x = (x\nlet g = f\ng", Language::Lambda, (1, 11)),
        ("let f = (\\x.x;\n g = f in g", Language::Lambda, (1, 9)),
        ("p (\\x.", Language::Lambda, (1, 3)),
        ("λ0 (λ", Language::DeBruijn, (1, 4)),
    ] {
        assert_eq!(
            line_of_error(text, language, "never closed"),
            place,
            "{text}"
        );
    }
}

#[test]
fn latex_lambdas_are_read_unless_lambda_is_a_name() {
    assert_eq!(lambda(r"(\lambda f x.\, f\ x\;x) p q"), "p q q");
    assert_eq!(
        reduce(r"(\lambda xy.yx)pq", Language::Textbook, Format::Lambda),
        "q p"
    );
    assert_eq!(lambda(r"\left(\lambda x \to x\right)\quad y"), "y");
    assert_eq!(lambda(r"(\lambda.p) q"), "p");
    assert_eq!(lambda(r"(\lambda p) q"), "p");
    assert_eq!(lambda(r"(\lambdas x.x) p q"), "q");
}

#[test]
fn digits_are_one_index_if_they_can_be() {
    let tromp = |text: &str, language| {
        Term::parse(text, language)
            .unwrap()
            .to_text(Notation::Tromp)
            .unwrap()
    };
    assert_eq!(tromp("λλλ31(21)", Language::DeBruijn1), r"\\\3 1 (2 1)");
    assert_eq!(tromp("λλ01", Language::DeBruijn), r"\\1 2");
    let [eleven, twelve] = [11, 12].map(|lambdas| "λ".repeat(lambdas) + "12");
    assert!(tromp(&twelve, Language::DeBruijn1).ends_with(r"\12"));
    assert!(tromp(&eleven, Language::DeBruijn1).ends_with(r"\1 2"));
    assert_eq!(warnings(&twelve, Language::DeBruijn1), "");
    assert!(warnings(&eleven, Language::DeBruijn1).contains("digits"));
    line_of_error("λλ13", Language::DeBruijn1, "unbound");
}

#[test]
fn hunters_terms_are_guessed_wherever_a_language_is() {
    assert!(
        birb(&["search", "why", r"(\1 1) (\1 1)"])
            .ok()
            .contains("no normal form")
    );
    assert_eq!(
        birb(&["equal", "-e", r"\\2 (2 1)", "-e", "2"]).ok(),
        "equal\n"
    );
    assert_eq!(
        birb(&["convert", "-e", "λλ10", "--to", "tromp"]).ok(),
        "\\\\2 1\n"
    );
    // Neither is closed as de Bruijn notation.
    assert_eq!(
        birb(&["run", "-e", r"(\1 1) 2", "--format", "value"]).ok(),
        "2\n"
    );
    assert_eq!(birb(&["run", "-e", r"\0.0"]).ok(), "\\a.a\n");
    let golf = [
        "search",
        "golf",
        "--lang",
        "blc",
        "--target",
        r"\\2 1",
        "--max-length",
        "12",
        "--format",
        "tromp",
    ];
    assert!(birb(&golf).ok().ends_with("11 bits\n  \\\\2 1\n"));
    birb(&["search", "busy", "--length", "2", "--format", "tromp"]).fails(2, "BLC");
}

#[test]
fn a_search_lists_the_same_terms_in_both_notations() {
    let folder = Folder::new();
    folder
        .run(&[
            "birb", "search", "busy", "--lang", "blc", "--length", "24", "-o", "b.json",
        ])
        .ok();
    let listed = |format: &str, language| -> Vec<Term> {
        let json = folder
            .run(&[
                "birb", "search", "merge", "b.json", "--json", "--format", format,
            ])
            .ok();
        let report: serde_json::Value = serde_json::from_str(&json).unwrap();
        let records = report["busiest"]["programs"].as_array().unwrap().iter();
        records
            .map(|record| Term::parse(record["program"].as_str().unwrap(), language).unwrap())
            .collect()
    };
    let bits = listed("blc", Language::Blc);
    assert_eq!(
        (bits.len(), listed("tromp", Language::DeBruijn1)),
        (10, bits)
    );
}

#[test]
fn a_wrong_item_of_a_stream_is_shown() {
    let fault = |text: &str, io| {
        let mut options = RunOptions::default();
        options.io = Some(io);
        let text = format!("cons h t z = z h t; unused = oops\n\\input.{text}");
        let program = compiled(text, Language::Lambda, OptLevel::O1);
        birb::run(&program, &options, &b"a"[..], std::io::sink()).unwrap_err()
    };
    for (text, io, ending) in [
        ("cons 2 0", IoMode::Bits, r"it is \a\b.a (a b)"),
        (
            "cons (cons 0 1) 0",
            IoMode::Bits,
            r"it is \a.a (\b\c.c) (\b\c.b c)",
        ),
        ("cons 65 0", IoMode::Bytes, "a (a (a (a …"),
        (
            "cons (cons 0 (cons 0 0)) 0",
            IoMode::Bytes,
            r"it ends after bit 2, with \a\b.b",
        ),
        (
            "cons (cons 0 (cons 3 0)) 0",
            IoMode::Bytes,
            r"its bit 2 is \a\b.a (a (a b))",
        ),
        (
            r"\a b.a 0 1 a",
            IoMode::Bytes,
            r"there the list is \a\b.a (\c\d.d) (\c\d.c d) a",
        ),
        (r"cons (\a b.b (🦜 🦜)) 0", IoMode::Bits, r"it is \a\b.b …"),
        (r"cons (\a b c.c b) 0", IoMode::Bits, r"it is \a\b\c.c b"),
    ] {
        let summary = fault(text, io).summary();
        assert!(summary.ends_with(ending), "{text}: {summary}");
    }
    for text in ["oops input", "cons oops 0", "cons (cons oops 0) 0"] {
        let error = fault(text, IoMode::Bytes);
        assert!(
            error.summary().contains("`oops` is a free variable"),
            "{error}"
        );
        let at = error.position().unwrap();
        assert_eq!((at.line, at.column), (2, 8 + text.find("oops").unwrap()));
    }
    let folder = Folder::new();
    folder
        .write("t.lam", r"\input.oops")
        .run(&["birbc", "t.lam"])
        .ok();
    folder
        .run(&["birbvm", "t.birbo", "--io", "bits"])
        .fails(1, "`oops`");
    birb(&["run", "--lang", "lazyk", "-e", "K(KK)"]).fails(1, r"it is \a\b.a");
}
