//! What the primitives cost in steps and bytes, and that the limits hold.

use std::time::Duration;

use birb::{Engine, ErrorKind, Language, OptLevel, Route, RunOptions, Stats, Term};

use super::{filter, with_std};
use crate::support::{birb, compiled, read};

/// The statistics of `main`'s `body`, in which `n` is the integer on standard input.
fn cost(body: &str, n: u64, options: &RunOptions) -> birb::Result<(String, Stats)> {
    let program = with_std(&format!("main input = let n = read-int input in {body}"));
    filter(&program, options, &n.to_string())
}

/// Asserts that `body` prints `expected` for `n`, in fewer than `steps` steps.
#[track_caller]
fn assert_prints_within(body: &str, n: u64, expected: &str, steps: u64) {
    let (printed, stats) = cost(body, n, &RunOptions::default()).unwrap();
    assert!(
        printed == expected && stats.steps < steps,
        "{printed} {stats:?}"
    );
}

#[test]
fn a_strict_loop_over_small_integers_allocates_nothing() {
    for body in [
        r"let go n sum = int-zero? n sum (int-force (int-add sum (int-mul n n)) (go (int-sub n +1))) in show-int (go n +0)",
        r"let go i a b = int-ge? i n a (go (int-add i +1) b (int-mod (int-add a b) +1000003)) in show-int (go +0 +0 +1)",
    ] {
        for engine in [None, Some(Engine::Interpreter)] {
            let mut options = RunOptions::default();
            options.engine = engine;
            let [few, many] = [1000, 1_000_000].map(|n| cost(body, n, &options).unwrap().1);
            assert!(
                many.allocated_bytes < few.allocated_bytes + 20_000,
                "{many:?}: {body}"
            );
            assert!(many.steps < 1_100_000, "{many:?}: {body}");
        }
    }
}

#[test]
fn a_constant_costs_the_same_whatever_its_size() {
    for route in [None, Some(Route::Compact), Some(Route::Shortest)] {
        let steps = |constant: &str| {
            let text = format!(
                "import std\nmain input = int-zero? (int-mod (read-int input) (int {constant})) \"y\" \"n\""
            );
            let program = match route {
                None => compiled(&text, Language::Lambda, OptLevel::O1),
                Some(route) => compiled(
                    text.parse::<Term>().unwrap().transpile(route).unwrap(),
                    Language::Birb,
                    OptLevel::O1,
                ),
            };
            let (printed, stats) = filter(&program, &RunOptions::default(), "13000039").unwrap();
            assert_eq!(printed == "y", ["13", "1000003"].contains(&constant));
            stats.steps
        };
        let least = steps("13");
        for constant in [
            "99", "100", "65536", "1000003", "9999991", "10000000", "(40 2)",
        ] {
            assert!(steps(constant) <= least + 2, "{constant} by {route:?}");
        }
    }
}

/// The definitions take linear time on these, since they share the high bits. Copying them would be quadratic.
#[test]
fn nothing_copies_a_huge_number_that_its_definition_would_share() {
    let huge = "huge = int-div (int-shift-left +1 n) +1001";
    for body in [
        format!(r"let {huge} in show-int (int-and +255 (foldl-strict int-force int-add huge (int-range +1 n)))"),
        format!(r"let {huge}; bits = \x k.x k k (\h.int-force (int-add k +1) (bits h)) (\h.bits h k) in show-int (bits huge +0)"),
        r"show-int (int-and +255 (foldl-strict int-force (\x _.int-mul +2 x) +1 (int-range +1 n)))".to_owned(),
        format!(r"let {huge} in show-int (int-sum (map (\k.int-and +1 (int-sub k huge)) (int-range +1 n)))"),
        // Each operand is a long row of ordinary constructors that ends in a thunk.
        r"let row = \end.foldl-strict int-force (\h _ z m e o.o h) (\z m e o.e (id end)) (int-range +1 n)
            in show-int (int-and +255 (int-add (row (int-add n +1)) (row (int-add n +2))))".to_owned(),
    ] {
        let [small, large] = [40_000, 320_000].map(|n| cost(&body, n, &RunOptions::default()).unwrap().1);
        assert!(large.steps < 12 * small.steps && large.allocated_bytes < 12 * small.allocated_bytes, "{small:?} {large:?}: {body}");
    }
}

/// Subtracting 1 from a huge power of two runs the definition, which leaves one constructor for each bit.
#[test]
fn a_number_that_a_definition_has_made_is_multiplied_and_divided_directly() {
    let body = r"let ones = int-sub (int-shift-left +1 n) +1 in show-int (int-mod (int-add (int-mul ones ones) +5) ones)";
    assert_prints_within(body, 60_000, "5", 1_000_000);
}

#[test]
fn a_long_number_is_shown_without_a_division_for_each_digit() {
    let (printed, stats) = cost("show-int (int-pow +7 n)", 40_000, &RunOptions::default()).unwrap();
    assert_eq!(printed, num_bigint::BigInt::from(7).pow(40_000).to_string());
    assert!(stats.allocated_bytes < 50 << 20, "{stats:?}");
}

#[test]
fn an_integer_that_contains_itself_is_not_read_for_ever() {
    let body = r"let thirds = \z m e o.o (\z m e o.e thirds) in show-int (int-and n thirds)";
    assert_eq!(cost(body, 255, &RunOptions::default()).unwrap().0, "85");
}

#[test]
fn a_row_that_reads_itself_and_the_row_above_takes_linear_time() {
    let body = r"let row above = let own = cons (head above) (zip-with int-min own (tail above)) in own
        in show-int (int-sum (foldl (\above _.row above) (int-range +1 n) [1, 2, 3]))";
    assert_prints_within(body, 5000, "5000", 200_000);
}

#[test]
fn a_stream_may_compute_its_first_item_from_another_list() {
    let body = r"let s = cons (int-length (filter digit? input)) (map (int-add +1) s) in show-int (int-nth n s)";
    assert_prints_within(body, 5000, "5004", 100_000);
}

#[test]
fn a_stream_that_passes_itself_to_the_head_of_a_list_is_not_a_cycle() {
    let body = r"let rules = int-lt? n +0 [id] [concat-map (\x.[x, x])]; s = cons +1 (head rules s) in show-int (int-sum (int-take n s))";
    let (printed, stats) = cost(body, 400_000, &RunOptions::default()).unwrap();
    assert!(
        printed == "400000" && stats.peak_heap_bytes < 2 << 20,
        "{printed} {stats:?}"
    );
}

#[test]
fn adding_to_zero_is_still_a_tail_call() {
    let mut options = RunOptions::default();
    options.max_memory = Some(2 << 20);
    let body = r"let count = \i.int-gt? i n +7 (int-add (int-lt? i +0 +1 +0) (count (int-add i +1))) in show-int (count +0)";
    assert_eq!(cost(body, 2_000_000, &options).unwrap().0, "7");
}

#[test]
fn a_stream_of_integers_that_reads_itself_takes_linear_time() {
    let body = r"let fibs = <+0, <+1, zip-with (\a b.int-mod (int-add a b) +1000) fibs (tail fibs)>> in show-int (int-sum (int-take n fibs))";
    let mut options = RunOptions::default();
    (options.max_steps, options.max_memory) = (Some(3_000_000), Some(2 << 20));
    cost(body, 100_000, &options).unwrap();
}

#[test]
fn large_integers_count_towards_the_memory_and_dead_ones_are_freed() {
    let mut options = RunOptions::default();
    options.max_memory = Some(4 << 20);
    let numbers = "map (int-mul (int-pow +3 +400000)) (int-range +3 n)";
    let dropped = format!(r"show-int (int-sum (map (\x.int-mod x +7) ({numbers})))");
    assert!(cost(&dropped, 500, &options).unwrap().1.allocated_bytes > 30 << 20);
    let kept =
        format!(r"let all = {numbers} in int-force (int-sum all) (\_.show-int (int-length all))");
    for (body, n) in [
        (kept.as_str(), 500),
        ("show-int (int-shift-left +1 n)", 1 << 40),
        ("show-int (int-pow +3 n)", 1 << 40),
    ] {
        let error = cost(body, n, &options).unwrap_err();
        assert!(
            error.to_string().contains("out of memory"),
            "{error}: {body}"
        );
    }
}

#[test]
fn a_huge_product_or_quotient_is_ended_by_the_limits() {
    let operands = "let a = int-sub (int-shift-left +1 n) (int-shift-left +77 (int-div n +2))";
    for operation in ["int-mul a a", "int-div (int-shift-left a n) a"] {
        let body = format!(r"{operands} in int-zero? ({operation}) nil nil");
        let (mut by_steps, mut by_time) = (RunOptions::default(), RunOptions::default());
        (by_steps.max_steps, by_time.timeout) = (Some(3_000_000), Some(Duration::from_millis(50)));
        for options in [by_steps, by_time] {
            assert_eq!(
                cost(&body, 200_000_000, &options).unwrap_err().kind(),
                ErrorKind::Limit,
                "{operation}"
            );
        }
    }
}

#[test]
fn the_statistics_count_the_primitives_unless_a_flag_turns_them_off() {
    let text = "import std\nmain input = show-int (int-mul (read-int input) +3)";
    let folder = crate::support::Folder::new();
    std::fs::write(folder.path("p.lam"), text).unwrap();
    for (compiling, running, has_some) in [
        ("-O1", "--stats", true),
        ("--no-primitives", "--stats", false),
        ("-O1", "--no-primitives", false),
        ("-O0", "--stats", false),
    ] {
        folder.run(&["birbc", "p.lam", compiling]).ok();
        let mut words = vec!["birbvm", "p.birbo", "--io", "bytes", "--stats", running];
        words.dedup();
        let ran = folder.feed(&words, "14");
        assert_eq!(
            (ran.out.as_str(), !ran.err.contains("primitives: 0\n")),
            ("42", has_some),
            "{}",
            ran.err
        );
    }
    assert!(!birb(&["run", "--help"]).ok().contains("--without"));
}

#[test]
fn a_program_without_integers_is_compiled_as_if_there_were_no_primitives() {
    for name in ["redblack", "interp", "sequent"] {
        let text = read(&format!("benches/workloads/programs/{name}.lam"));
        assert!(
            compiled(&text, Language::Lambda, OptLevel::O1).to_bytes()
                == super::compiled_pure(&text).to_bytes()
        );
    }
}
