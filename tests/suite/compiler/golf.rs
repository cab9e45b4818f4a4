//! `birb convert --shrink`.

use birb::{Language, RunOptions, Term};

use crate::support::reducer::{flock, random_flock};
use crate::support::{birb, birb_fed, path, seeds};

fn shrunk(text: &str, flags: &[&str]) -> Term {
    birb(
        &[
            &["convert", "-e", text, "--shrink", "--to", "lambda"],
            flags,
        ]
        .concat(),
    )
    .ok()
    .parse()
    .unwrap()
}

#[test]
fn each_kind_of_move_is_found() {
    for (text, expected) in [
        (r"let unused = 9; id = \x.x in id", r"\x.x"),
        // Only the steps after the first one gain anything.
        (
            r"\p q.let first = \a b c d.a in first (first p q q q) (first q q q q) q q",
            r"\p q.p",
        ),
        (
            r"\p q.q q q q (let a = p p p p in a a)",
            r"\p.let a = p p p p in \q.q q q q (a a)",
        ),
        (
            r"\q.q (\a b c.a c (b c)) (\a b c.a c (b c))",
            r"\q.(\s.q s s) (\a b c.a c (b c))",
        ),
        (r"\f.free (\x.f x)", r"\f.free (\x.f x)"),
    ] {
        assert_eq!(shrunk(text, &[]), expected.parse().unwrap(), "{text}");
    }
    assert_eq!(shrunk(r"\f x.f x", &["--eta"]).bits(), 4);
    assert_eq!(shrunk("🦜 🦜 (\\x.x)", &["--lang", "lambda"]).bits(), 24);
}

#[test]
fn the_result_is_equal_and_no_larger() {
    let (mut options, mut checked) = (RunOptions::default(), 0);
    options.max_steps = Some(50_000_000);
    for seed in seeds(120) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 12);
        if flock(&birds).normal_form().is_none() {
            continue;
        }
        let (text, eta) = (String::from_iter(birds), seed % 4 == 0);
        let (before, after) = (
            Term::parse(&text, Language::Birb).unwrap(),
            shrunk(&text, &["--eta"][..eta.into()]),
        );
        options.eta = eta;
        assert_eq!(
            after.normalise(&options).unwrap(),
            before.normalise(&options).unwrap(),
            "{text}"
        );
        assert!(after.bits() <= before.bits(), "{text}");
        checked += 1;
    }
    assert!(checked > 50);
}

#[test]
fn a_shrunk_program_still_works() {
    let bits = birb(&[
        "convert",
        &path("samples/sum.lam"),
        "--shrink",
        "--to",
        "blc",
    ])
    .ok();
    let plain = birb(&["convert", &path("samples/sum.lam"), "--to", "blc"]).ok();
    assert!(
        bits.len() < plain.len() * 4 / 5,
        "{} of {}",
        bits.len(),
        plain.len()
    );
    let words = ["run", "--lang", "blc", "-e", &bits, "--io", "bytes"];
    assert_eq!(birb_fed(&words, "12 -5 100").ok(), "107\n");
}
