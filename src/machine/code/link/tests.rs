//! What the linker makes of small programs, as `--dump-code` shows it.

use crate::OptLevel;
use crate::machine::testing::{compiled, normal_form, started};
use crate::machine::{Settings, Stats};

const PRELUDE: &str = r"true = \t f.t; false = \t f.f; succ = \n z s.s n; many = 3 10 succ true;";

/// Runs `term` to its normal form, and returns the linked code and the statistics.
fn linked(term: &str, level: OptLevel, repeatable: bool) -> (String, Stats) {
    let program = compiled(&format!("let {PRELUDE} in {term}"), level);
    let mut machine = started(
        &program,
        Settings {
            repeatable,
            ..Settings::default()
        },
    );
    normal_form(&mut machine).unwrap();
    (machine.linked_code(), machine.stats())
}

fn count(code: &str, mnemonic: &str) -> usize {
    code.lines()
        .filter(|line| line.split_whitespace().next() == Some(mnemonic))
        .count()
}

#[test]
fn closures_that_are_entered_where_they_are_made_are_never_allocated() {
    let (code, stats) = linked(r"(\p.p (\a b.b)) (\z.z x y)", OptLevel::O0, false);
    assert_eq!(
        (count(&code, "make"), count(&code, "call")),
        (0, 1),
        "{code}"
    );
    assert_eq!(stats.allocated_bytes, 12, "only the program's own thunk");
}

#[test]
fn a_shared_thunk_is_allocated_and_run_once() {
    let doubled = (0..40).fold(r"\x.x".to_owned(), |inner, _| {
        format!(r"(\t.t t) ({inner})")
    });
    let (code, stats) = linked(&doubled, OptLevel::O0, false);
    assert!(
        stats.steps < 200 && count(&code, "eval") > 0,
        "{} steps in\n{code}",
        stats.steps
    );
}

#[test]
fn a_loop_over_data_becomes_a_case_and_a_jump_without_allocation() {
    let walk = |times: &str| {
        let term = format!(r"let walk = \n k.n k (\m.walk m k) in {times} (walk many) done");
        linked(&term, OptLevel::O1, false)
    };
    let ((_, few), (code, many)) = (walk("10"), walk("20"));
    assert!(
        code.contains('→') && count(&code, "entry") > 0 && count(&code, "jump") > 0,
        "{code}"
    );
    assert!(
        many.steps - few.steps > 3000,
        "ten more walks of a thousand cells"
    );
    assert!(many.allocated_bytes - few.allocated_bytes < 500, "{code}");
}

#[test]
fn a_call_returns_before_its_further_arguments_are_made() {
    let term = r"let heavy = \n.n (a n) (b n) (c n) (d n) (e n) (f n) (g n) (h n) in p (heavy true (f x) (g y)) (heavy false (f y) (g x))";
    let (code, _) = linked(term, OptLevel::O1, false);
    assert!(
        count(&code, "frame") > 0 && count(&code, "resume") > 0,
        "{code}"
    );
}

#[test]
fn closures_that_only_one_thunk_refers_to_are_bundled() {
    let (code, _) = linked(
        r"\f g x.let a = g x; b = g a in f (a b b)",
        OptLevel::O0,
        false,
    );
    assert!(
        code.contains("header=bundle") && code.contains("\nbundle"),
        "{code}"
    );
}

#[test]
fn a_case_that_meets_nothing_small_gives_up() {
    let (code, _) = linked(r"\f x.4 10 (\y.f y) x", OptLevel::O0, false);
    assert!(count(&code, "goto") > 0, "{code}");
}

#[test]
fn repeatable_code_does_not_depend_on_what_it_meets() {
    let (code, _) = linked(
        r"let walk = \n.n done walk in walk many",
        OptLevel::O1,
        true,
    );
    assert_eq!(
        (count(&code, "case"), count(&code, "frame")),
        (0, 0),
        "{code}"
    );
    assert!(!code.contains("bundle") && count(&code, "call") > 0);
}
