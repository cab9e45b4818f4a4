//! The output formats.

use birb::{Format, Language};

use crate::support::{EAGLE, birb, reduce};

#[test]
fn values_show_as_data() {
    let lists = r"let c = \h t z.z h t; n = \a b.b; o = \a b.a; l = n; b = \p q r s t u v w.c p (c q (c r (c s (c t (c u (c v (c w n))))))) in ";
    for (source, shown) in [
        ("3 2", "8"),
        ("1", "1"),
        ("n", "0/false/[]"),
        ("o", "true"),
        ("c 1 (c (c 2 n) n)", "[1, [2]]"),
        ("c 1 2", "<1, 2>"),
        (r"\z.z o x (\y.y)", r"<true, x, \a.a>"),
        (r"\z.z z", r"\a.a a"),
        (r"\z.z (\y.z) n", r"\a.a (\b.a) (\b\c.c)"),
        ("b o l o o o o o l", "'A'"),
        (
            "c (b o l o o o o o l) (c (b o o o l l o l l) (c (b l l l l l l l l) n))",
            r#""A\u{1b}\xff""#,
        ),
        (r"c (\a b c.b (c (c (c (c (b (b (c a)))))))) n", "\"a\""),
    ] {
        assert_eq!(
            reduce(&format!("{lists}{source}"), Language::Lambda, Format::Value),
            shown,
            "{source}"
        );
    }
}

#[test]
fn the_touring_eagles_have_their_published_sizes() {
    for (program, bits) in [
        ("🐦🦅🐤", "50"),
        ("🐦🐦🦅🐤🦅🐤", "113"),
        (EAGLE, "19915296"),
    ] {
        assert_eq!(reduce(program, Language::Birb, Format::Size), bits);
    }
}

#[test]
fn a_size_follows_the_graph_and_has_any_length() {
    // Doubling x a hundred times gives 2^100 variables of 2 bits, and one application fewer.
    let size = birb(&[
        "run",
        "--lang",
        "lambda",
        "-e",
        r"\x.100 (\t.t t) x",
        "--format",
        "size",
        "--max-steps",
        "5000",
    ])
    .ok();
    assert_eq!(size, format!("{}\n", 1_u128 << 102));
}

#[test]
fn shared_text_is_short_and_runs_back() {
    let shared = reduce(EAGLE, Language::Birb, Format::Shared);
    assert!(shared.len() < 10_000);
    assert_eq!(
        reduce(&shared, Language::Lambda, Format::Blc),
        reduce(EAGLE, Language::Birb, Format::Blc)
    );
}

#[test]
fn free_variables_keep_their_names_where_they_can() {
    let source = r"(\x.\y.x x y) (a b)";
    assert_eq!(
        reduce(source, Language::Lambda, Format::Debruijn),
        "[(((a b) (a b)) 0)]"
    );
    assert_eq!(
        reduce(
            &reduce(source, Language::Lambda, Format::Shared),
            Language::Lambda,
            Format::Lambda
        ),
        r"\c.a b (a b) c"
    );
    for format in ["blc", "birb", "size"] {
        let refused = birb(&[
            "run",
            "--lang",
            "lambda",
            "-e",
            r"\x.x oops",
            "--format",
            format,
        ])
        .fails(1, "free variable `oops`");
        assert_eq!(refused.out, "");
    }
}
