//! Tests of the code that the linker makes for small programs. Most look at the listing that `--dump-code`
//! prints.

use fastrand::Rng;

use crate::OptLevel;
use crate::machine::testing::{compiled, normal_form, started};
use crate::machine::{Engine, Isolated, Settings, Stats};
use crate::term::Token;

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

/// Lambda text that defines `first a b`, which is `b` if the Scott numeral `a` is zero, and otherwise `a`. It
/// is padded with unused arguments, to make it too heavy to inline.
const FIRST: &str =
    r"pick = \x c d e f g h i j k l.x; first = \a b.a (pick b) (\m.pick a) a a a a a a a a a a;";

#[test]
fn a_thunk_that_is_needed_next_is_not_allocated() {
    let bytes = |body: &str| {
        let term = format!(
            r"let pred = \n.n n (\m.m); {FIRST} same = \n.first n n;
                again = \n.same (same (same n)); walk = \n.n done (\m.{body}) in walk many"
        );
        linked(&term, OptLevel::O1, false).1.allocated_bytes
    };
    let plain = bytes("walk m");
    for body in [
        r"let p = pred n in p (walk p) (\k.walk p)",
        "walk (pred n)",
        "walk (again (again m))",
    ] {
        let more = bytes(body).saturating_sub(plain);
        assert!(more < 2000, "{more} bytes for a thousand turns of {body}");
    }
}

#[test]
fn thunks_that_only_call_a_known_constructor_run_while_they_are_linked() {
    let term = r"let walk = \n.n done walk; hide = \f.f in walk (hide (3 10) (\x.hide (\f.f (f (f (f x)))) succ) true)";
    let stats = linked(term, OptLevel::O0, false).1;
    assert!(stats.steps < 8000, "{} steps for 4000 cells", stats.steps);
}

/// Tries chains `succ (succ (… x))` of many lengths, so that running them as cheap thunks leaves the path
/// with little or no budget. Each chain comes before each kind of operation that also takes from the budget.
#[test]
fn cheap_thunks_may_use_up_the_budget() {
    for length in 1..40 {
        let chain = "succ (".repeat(length) + "x" + &")".repeat(length);
        for call in [
            "first c c (f c) (g c)",
            "let p = f c c in p p c",
            "first (f c) c",
            "f (c c)",
        ] {
            let term = format!(r"let {FIRST} in \f g x.let c = {chain} in {call}");
            let forms = [true, false].map(|repeatable| {
                let program = compiled(&format!("let {PRELUDE} in {term}"), OptLevel::O0);
                let settings = Settings {
                    repeatable,
                    ..Settings::default()
                };
                normal_form(&mut started(&program, settings)).unwrap()
            });
            assert!(forms[0] == forms[1], "{term}");
        }
    }
}

/// Varies how much budget the path has used before it enters the thunk `t`. In some runs, too little is left
/// to run `t` under a frame, but enough to run it as a cheap thunk and find that its value is a global.
#[test]
fn a_thunk_may_turn_out_to_be_a_global_just_before_its_case() {
    for (short, long) in (0..40).flat_map(|short| (0..6).map(move |long| (short, long))) {
        let start = "id (".repeat(short) + &"false id (".repeat(long);
        let end = ")".repeat(short + long);
        let term = format!(r"let id = \u.u in {start}let t = id true in t t id{end}");
        let program = compiled(&format!("let {PRELUDE} in {term}"), OptLevel::O0);
        let settings = Settings {
            engine: Some(Engine::Native),
            ..Settings::default()
        };
        let mut machine = started(&program, settings);
        for _ in 0..3 {
            machine.reset(1_000_000);
            let block = *program.statements()[0].terms()[0];
            machine.push_block(block, &mut Isolated).unwrap();
            assert!(normal_form(&mut machine).unwrap() == [Token::Lam, Token::Lam, Token::Var(1)]);
        }
    }
}

#[test]
fn constants_share_one_arm() {
    let term = r"let walk = \n k.n k (\m.walk m k); nine = \z s.s (\z s.s (\z s.s (\z s.s true))) in 3 10 (walk nine) (walk nine done)";
    let (code, _) = linked(term, OptLevel::O1, false);
    let arms = code.lines().map(|line| line.matches('→').count());
    assert_eq!(arms.max(), Some(2), "{code}");
}

/// Returns a random term of depth at most `size`, whose variables come from `scope`. The term may call
/// `slow`, which does much work and returns its argument. In `FORMS`, `○` is a subterm, `□` is a new
/// variable, and `◇` is a subterm that may use the new variable.
fn random_sharing(random: &mut Rng, size: usize, scope: &mut Vec<String>) -> String {
    const FORMS: [&str; 12] = [
        "(slow ○)",
        "(slow ○)",
        "(succ ○)",
        "(let □ = ○ in ◇)",
        "(let □ = slow ○ in □ ◇ (\\m.◇))",
        "(○ ○ (\\□.◇))",
        "((\\□.◇) ○)",
        "(pred ○)",
        "(first ○ ○)",
        "(through ○ ○)",
        "(twice succ ○)",
        "(twice (\\□.◇) ○)",
    ];
    if size == 0 {
        return scope[scope.len() - 1 - random.usize(..scope.len().min(3))].clone();
    }
    let (form, name) = (
        FORMS[random.usize(..FORMS.len())],
        format!("v{}", scope.len()),
    );
    let part = |symbol: char| {
        let size = random.usize(size / 2..=size).min(size - 1);
        match symbol {
            '○' => random_sharing(random, size, scope),
            '◇' => {
                scope.push(name.clone());
                (random_sharing(random, size, scope), scope.pop()).0
            }
            '□' => name.clone(),
            other => other.to_string(),
        }
    };
    form.chars().map(part).collect()
}

/// Runs `term` twice, with a `slow` that does less work and then more. Returns the normal form, and the
/// difference in steps, which grows with the number of times that `slow` is evaluated.
fn extra_steps(term: &str, settings: &Settings) -> (Vec<Token>, u64) {
    let [short, long] = ["short", "long"].map(|length| {
        let source = format!(
            r"let {PRELUDE} short = 8 succ true; long = 24 succ true; walk = \n x.n x (\m.walk m x);
                slow = walk (true {length} (false short long)); pred = \n.n n (\m.m); twice = \f x.f (f x);
                {FIRST}
                through = \a b.first (pred b) a
              in walk short (walk long (walk short (walk long (walk short (walk long (slow (slow {term})))))))"
        );
        let program = compiled(&source, OptLevel::O0);
        let mut machine = started(&program, settings.clone());
        (normal_form(&mut machine).unwrap(), machine.stats().steps)
    });
    (long.0, long.1 - short.1)
}

#[test]
fn specialising_changes_no_result_and_repeats_no_work() {
    let effort = std::env::var("BIRB_TEST_EFFORT").map_or(1, |text| text.parse().unwrap());
    let plain = Settings {
        repeatable: true,
        ..Settings::default()
    };
    for seed in 0..600 * effort {
        let eager = Settings {
            stress: true,
            engine: Some([Engine::Interpreter, Engine::Native][seed as usize % 2]),
            ..Settings::default()
        };
        let term = random_sharing(&mut Rng::with_seed(seed), 5, &mut vec!["true".to_owned()]);
        let [expected, found] = [&plain, &eager].map(|settings| {
            let [none, one, all] =
                ["true", "(slow true)", &term].map(|term| extra_steps(term, settings));
            (all.0, (all.1 - none.1) as f64 / (one.1 - none.1) as f64)
        });
        assert!(
            found.0 == expected.0 && found.1 <= expected.1,
            "{} calls against {}: {term}",
            found.1,
            expected.1
        );
    }
}
