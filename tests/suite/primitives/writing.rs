//! Integer literals, integers as results, and the names that the library has gained.

use birb::{Format, Language, Reading, Term};
use num_bigint::BigInt;

use super::with_std;
use crate::support::{Folder, options, output, reduce};

#[test]
fn a_literal_is_the_normal_form_that_the_library_computes() {
    let long = format!("-{}", "1234567890".repeat(250));
    for (written, decimal) in [
        ("+0", "0"),
        ("-0", "0"),
        ("-1", "-1"),
        ("+42", "42"),
        ("-5", "-5"),
        ("+0xFF", "255"),
        ("-0Xff", "-255"),
        ("+007", "7"),
        ("+9223372036854775808", "9223372036854775808"),
        ("-9223372036854775809", "-9223372036854775809"),
        (&long, &long),
    ] {
        let mut options = options(Format::Value);
        let computed = with_std(&format!("read-int \"{decimal}\""));
        assert_eq!(
            output(&computed, &options).unwrap(),
            format!("{:+}", decimal.parse::<BigInt>().unwrap())
        );
        options.readings = vec![Reading::Integer];
        for text in [
            written.to_owned(),
            format!("int-add (read-int \"0\") {written}"),
        ] {
            assert_eq!(output(&with_std(&text), &options).unwrap(), decimal);
        }
    }
}

#[test]
fn values_with_integers_read_back_and_older_readings_come_first() {
    for text in ["[+1, -2, +0]", "<-1, 3, true>", "[<+64, 'a', -3>]"] {
        assert_eq!(reduce(text, Language::Lambda, Format::Value), text);
    }
    let twice_zero = r"\a b c d.c (\a b c d.a)";
    assert!(reduce(twice_zero, Language::Lambda, Format::Value).starts_with('\\'));
    let mut options = options(Format::Value);
    options.readings = vec![Reading::Integer];
    for text in [twice_zero, "42"] {
        assert!(
            output(&with_std(text), &options)
                .unwrap_err()
                .to_string()
                .contains("does not fit the reading `integer`")
        );
    }
}

#[test]
fn a_sign_that_may_be_arithmetic_is_refused_and_older_texts_keep_their_meaning() {
    for text in [
        r"\n.n+1",
        r"\n.(n)-1",
        "3-1",
        r"\n.n - 1",
        "+",
        "+0x",
        "+12ab",
        "+1.5",
        "++1",
    ] {
        assert!(text.parse::<Term>().is_err(), "{text}");
    }
    for (text, expected) in [
        (r"\n-1.n-1", r"\a.a"),
        ("x --5", "x"),
        (r"\x->x", r"\a.a"),
        ("2", r"\a\b.a (a b)"),
    ] {
        assert_eq!(reduce(text, Language::Lambda, Format::Lambda), expected);
    }
}

#[test]
fn a_new_name_never_hides_a_definition_of_the_programs_own() {
    let folder = Folder::new();
    for (name, text) in [("own", "find = mine\nmap = mine"), ("middle", "import own")] {
        std::fs::write(folder.path(&format!("{name}.lam")), text).unwrap();
    }
    for (imports, expected) in [
        ("import own\nimport std", "mine\n"),
        ("import std\nimport middle", "mine\n"),
        ("import middle\nimport std", "mine\n"),
        ("import std\nfirst = find\nfind = mine", "mine\n"),
    ] {
        let text = format!("{imports}\nfind");
        assert_eq!(
            folder.run(&["birb", "run", "-e", &text]).ok(),
            expected,
            "{imports}"
        );
        let printed = folder
            .feed(&["birb", "repl", "--lang", "lambda"], format!("{text}\n"))
            .out;
        assert!(printed.starts_with("mine"), "{imports}: {printed}");
    }
    // An older name hides one that is only passed on, as it always has.
    assert_eq!(
        folder
            .run(&[
                "birb",
                "run",
                "-e",
                "import middle\nimport std\nmap id [] p q"
            ])
            .ok(),
        "q\n"
    );
}
