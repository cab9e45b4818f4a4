//! Towers: fused closures, sizes through contexts, and output that is copied.

use std::io;

use birb::{ErrorKind, Format, IoMode, Language, OptLevel, Program, RunOptions};
use num_bigint::BigUint;

use crate::support::{
    BIRDS, LEVELS, MODES, birb, birb_fed, compiled, in_mode, options, output, read, seeds,
};

const TEXT_FORMATS: [Format; 5] = [
    Format::Birb,
    Format::Debruijn,
    Format::Lambda,
    Format::Blc,
    Format::Tromp,
];

fn within(steps: u64, format: Format) -> RunOptions {
    let mut options = options(format);
    options.max_steps = Some(steps);
    options
}

fn without_fusion(options: &RunOptions) -> RunOptions {
    let mut options = options.clone();
    options.no_fusion = true;
    options
}

/// With the calculator first, and by the machine alone.
pub fn sizing(steps: u64) -> [RunOptions; 2] {
    [false, true].map(|no_calculator| {
        let mut options = within(steps, Format::Size);
        options.no_calculator = no_calculator;
        options
    })
}

/// As written at both levels, and as birds.
fn three_ways(source: &str) -> [Program; 3] {
    let birds = birb(&["transpile", "--lang", "lambda", "-e", source]).ok();
    [
        compiled(source, Language::Lambda, OptLevel::O0),
        compiled(source, Language::Lambda, OptLevel::O1),
        compiled(birds, Language::Birb, OptLevel::O1),
    ]
}

#[test]
fn towers_take_few_steps() {
    for row in read("benches/workloads/fusion/expected.tsv")
        .lines()
        .skip(1)
    {
        let (name, expected) = row.split_once('\t').unwrap();
        let source = read(&format!("benches/workloads/fusion/{name}.lam"));
        for program in three_ways(&source).iter().filter(|_| name != "increment") {
            let result = output(program, &within(2_000_000, Format::Value));
            assert_eq!(result.unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn a_recursive_function_is_fused_a_step_at_a_time() {
    let source = read("benches/workloads/fusion/increment.lam").replace("16 3", "13 3");
    let program = compiled(source, Language::Lambda, OptLevel::O1);
    let [(fused, fused_steps), (plain, plain_steps)] = [false, true].map(|no_fusion| {
        let (mut options, mut printed) = (options(Format::Value), Vec::new());
        options.no_fusion = no_fusion;
        let outcome = birb::run(&program, &options, io::empty(), &mut printed).unwrap();
        (printed, outcome.stats.steps)
    });
    assert_eq!(fused, plain);
    assert!(
        3 * fused_steps < 2 * plain_steps,
        "{fused_steps} against {plain_steps}"
    );
}

#[test]
fn a_counter_is_raised_43_million_times_in_under_a_million_steps() {
    let source = read("benches/workloads/fusion/increment.lam");
    let program = compiled(source, Language::Lambda, OptLevel::O1);
    assert_eq!(
        output(&program, &within(1_000_000, Format::Lambda)).unwrap(),
        r"\a\b.b"
    );
}

#[test]
fn a_chain_of_definitions_is_fused_too() {
    let chain: String = (1..200)
        .map(|n| format!("f{n} x = f{0} (f{0} (f{0} x))\n", n - 1))
        .collect();
    let source = format!("f0 b t f = b f t\n{chain}f199 (\\t f.t) yes no");
    for level in LEVELS {
        let program = compiled(&source, Language::Lambda, level);
        assert_eq!(
            output(&program, &within(100_000, Format::Lambda)).unwrap(),
            "no"
        );
    }
    // At `-O1` the optimiser may get there by itself.
    let program = compiled(&source, Language::Lambda, OptLevel::O0);
    let plain = output(&program, &without_fusion(&within(100_000, Format::Lambda)));
    assert_eq!(plain.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_count_may_come_from_the_input() {
    // Each bit triples the function, which is a negation. So the answer is always the first bit's opposite.
    let source = r"let grow = \f list.list (\bit rest _.grow (\x.f (f (f x))) rest) f
        in \input z.z (grow (\b t f.b f t) input (input (\a b.a))) (\a b.b)";
    let mut options = RunOptions::default();
    (options.io, options.max_steps) = (Some(IoMode::Bits), Some(100_000));
    for program in three_ways(source) {
        for (input, expected) in [("0".repeat(300), b"1"), ("1".repeat(90), b"0")] {
            let mut printed = Vec::new();
            birb::run(&program, &options, input.as_bytes(), &mut printed).unwrap();
            assert_eq!(printed, expected);
        }
    }
}

#[test]
fn fusion_forces_no_thunk() {
    let spin = r"((\x.x x) (\x.x x))";
    let unforced = format!(r"(\spin.60 2 (\p k.p (\a b.k b a)) (\k.k kept spin) (\a b.a)) {spin}");
    for level in LEVELS {
        let program = compiled(&unforced, Language::Lambda, level);
        assert_eq!(
            output(&program, &within(100_000, Format::Lambda)).unwrap(),
            "kept"
        );
    }
}

#[test]
fn a_fused_closure_shares_what_the_original_did() {
    // If `slow u` moved under `\y`, each turn would take 50 times as long.
    let source = r"let walk = \n.n (\y.y) walk; long = 400 (\n z s.s n) (\z s.z);
        wrapped = 6 2 (\x.x); stage = \slow.wrapped (let t = slow long in \y.t y);
        turn = \next.50 (wrapped stage walk) next in 200 turn done";
    for level in LEVELS {
        let program = compiled(source, Language::Lambda, level);
        let stats = |options: &RunOptions| {
            birb::run(&program, options, io::empty(), io::sink())
                .unwrap()
                .stats
        };
        let plain = stats(&without_fusion(&options(Format::Lambda)));
        for &mode in MODES {
            let fused = stats(&in_mode(&options(Format::Lambda), mode));
            assert!(fused.steps < 2 * plain.steps, "{fused:?} against {plain:?}");
        }
    }
}

#[test]
fn sizes_of_towers_are_exact() {
    let power = |base: u32, exponent: u32| BigUint::from(base).pow(exponent);
    for (source, bits) in [
        ("3 3 3", 38_127_987_424_941_u64.into()),
        ("60 7", power(7, 60) * 5_u8 + 6_u8),
        ("20 255", power(255, 20) * 5_u8 + 6_u8),
        (r"100 2 (\n z s.s n) 0", power(2, 100) * 8_u8 + 6_u8),
        (
            r"100 (\t l n.n (t l n) (t l n)) 0",
            power(2, 100) * 8_u8 - 2_u8,
        ),
    ] {
        for program in three_ways(source) {
            for options in sizing(2_000_000) {
                assert_eq!(
                    output(&program, &options).unwrap(),
                    bits.to_string(),
                    "{source}"
                );
            }
        }
    }
}

#[test]
fn a_size_too_large_to_hold_gets_a_bound() {
    // The term has 2^(2^60) variables, and 2^60 is 1.15292…e18.
    for by_machine in [&[][..], &["--explain-fusion"]] {
        birb(
            &[
                &["run", "--format", "size", "-e", r"\f.60 2 (\x.f x x)"],
                by_machine,
            ]
            .concat(),
        )
        .fails(3, "it has over 2^1152900000000000000 bits");
    }
}

/// A function of `x` that may use `f`, `g` and variables of its own.
pub fn random_layer(random: &mut fastrand::Rng, size: u32, bound: u32) -> String {
    let part = |random: &mut fastrand::Rng| random_layer(random, size / 2, bound);
    let variable = |random: &mut fastrand::Rng| match random.u32(..2 + bound) {
        0 => "f".to_owned(),
        1 => "g".to_owned(),
        own => format!("v{}", own - 2),
    };
    match random.u32(..if size == 0 { 4 } else { 10 }) {
        0 | 1 => "x".to_owned(),
        2 => variable(random),
        3 => random
            .choice(["🐥", "🦢", "2", "(f g)"])
            .unwrap()
            .to_owned(),
        4 | 5 => format!(r"(\v{bound}.{})", random_layer(random, size - 1, bound + 1)),
        6 | 7 => format!("({} {})", variable(random), part(random)),
        8 => format!("({} {} {})", variable(random), part(random), part(random)),
        _ => format!("(x {})", part(random)),
    }
}

/// A layer, repeated by a small tower.
pub fn random_tower(random: &mut fastrand::Rng) -> (String, u32, String) {
    let layer = format!(r"(\x.{})", random_layer(random, 4, 0));
    let uses = layer.matches('x').count() - 1;
    let counts: &[(&str, u32)] = match uses {
        0 | 1 => &[
            ("9 2", 512),
            ("5 3", 243),
            ("3 11", 1331),
            ("2 2 2 2", 65536),
            ("300", 300),
        ],
        2 => &[("3 2", 8), ("2 3", 9), ("12", 12)],
        _ => &[("2 2", 4), ("5", 5)],
    };
    let (tower, count) = counts[random.usize(..counts.len())];
    (tower.to_owned(), count, layer)
}

/// `--format value` collects tokens one by one, so nothing is copied or measured by context there.
#[test]
fn copied_text_and_sizes_match_the_plain_reader() {
    let mut checked = 0;
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (tower, _, layer) = random_tower(random);
        let start = random.choice(["g", "🐦", "(f g)"]).unwrap();
        let source = format!(r"\f g.let t = {tower} {layer} {start} in f t (\u.u t) t");
        let program = compiled(&source, Language::Lambda, LEVELS[seed as usize % 2]);
        let Ok(plain) = output(&program, &without_fusion(&within(400_000, Format::Value))) else {
            continue;
        };
        if plain.len() > 1 << 20 || !plain.starts_with('\\') {
            continue;
        }
        checked += 1;
        let mode = MODES[seed as usize / 2 % MODES.len()];
        let printed = |format: Format| {
            let options = if plain.len() < 20_000 {
                in_mode(&options(format), mode)
            } else {
                options(format)
            };
            output(&program, &options).unwrap()
        };
        assert!(printed(Format::Lambda) == plain, "{source} in {mode:?}");
        let blc = birb_fed(&["convert", "--lang", "lambda", "-", "--to", "blc"], &plain).ok();
        assert!(
            printed(Format::Blc) == blc.trim_end(),
            "{source} in {mode:?}"
        );
        let bits = blc.trim_end().len().to_string();
        assert_eq!(printed(Format::Size), bits, "{source}");
        for options in sizing(u64::MAX) {
            assert_eq!(output(&program, &options).unwrap(), bits, "{source}");
        }
        let brackets = printed(Format::Debruijn);
        let again = birb_fed(
            &["convert", "--lang", "debruijn", "-", "--to", "blc"],
            brackets,
        )
        .ok();
        assert!(again == blc, "{source} in {mode:?}");
        let spotted = output(
            &compiled(blc, Language::Blc, OptLevel::O0),
            &options(Format::Value),
        );
        assert!(
            printed(Format::Birb) == spotted.unwrap(),
            "{source} in {mode:?}"
        );
    }
    assert!(checked > 60, "only {checked} were small enough");
}

#[test]
fn long_results_are_copied_in_few_steps_and_little_memory() {
    for (name, ending) in [
        ("nat5m", "lam"),
        ("tree2m", "lam"),
        ("power7", "lam"),
        ("eagle", "birb"),
    ] {
        let language = if ending == "lam" {
            Language::Lambda
        } else {
            Language::Birb
        };
        let program = compiled(
            read(&format!("benches/workloads/{name}.{ending}")),
            language,
            OptLevel::O1,
        );
        for format in TEXT_FORMATS {
            let mut options = within(600_000, format);
            options.max_memory = Some(16 << 20);
            let outcome = birb::run(&program, &options, io::empty(), io::sink());
            assert!(outcome.is_ok(), "{name} as {format:?}: {outcome:?}");
        }
    }
}

#[test]
fn an_endless_row_of_contexts_is_printed_in_constant_space() {
    let program = compiled(
        r"\f.let more = \x.3 4 f (more x) in more f",
        Language::Lambda,
        OptLevel::O1,
    );
    let mut options = within(3_000_000, Format::Blc);
    options.max_memory = Some(4 << 20);
    let error = birb::run(&program, &options, io::empty(), io::sink()).unwrap_err();
    assert!(
        error.to_string().contains("limit of 3000000 steps"),
        "{error}"
    );
}

#[test]
fn a_filter_computes_each_kind_of_byte_once() {
    let program = compiled(
        read("benches/workloads/streams/invert.lam"),
        Language::Lambda,
        OptLevel::O1,
    );
    let mut random = fastrand::Rng::with_seed(0);
    let input: Vec<u8> = std::iter::repeat_with(|| random.u8(..))
        .take(50_000)
        .collect();
    let (mut options, mut printed) = (RunOptions::default(), Vec::new());
    (options.io, options.max_steps) = (Some(IoMode::Bytes), Some(10 * 50_000));
    birb::run(&program, &options, &input[..], &mut printed).unwrap();
    assert!(printed.iter().map(|byte| !byte).eq(input));
}

/// Endless flocks count too, since they are the ones that get hot.
#[test]
fn a_flock_prints_the_same_start_with_and_without_fusion() {
    let random_flock = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..5 + seed % 8)
            .map(|_| BIRDS[random.usize(..15)])
            .collect()
    };
    // In these, a function applied to a closed argument simplifies to that same function.
    let absorbing = ["🐤🦩🪽🦜🦉🦩🐤", "🦜🦩🪽🦜🦉🦩🐤"].map(String::from);
    for flock in absorbing.into_iter().chain(seeds(500).map(random_flock)) {
        let program = compiled(&flock, Language::Birb, LEVELS[flock.len() / 8 % 2]);
        let start = |options: &RunOptions| {
            let mut printed = io::Cursor::new([0; 20_000]);
            let outcome = birb::run(&program, options, io::empty(), &mut printed);
            let bytes = &printed.get_ref()[..printed.position() as usize];
            (bytes.trim_ascii_end().to_vec(), outcome.is_ok())
        };
        let mut options = within(6000, Format::Blc);
        let (plain, is_whole) = start(&without_fusion(&options));
        for is_forced in [false, true] {
            options.format = Some(Format::Blc);
            (options.stress_collector, options.stress_fusion) = (is_forced, is_forced);
            let (fused, _) = start(&options);
            assert!(
                fused.starts_with(&plain) || plain.starts_with(&fused),
                "{flock}"
            );
            options.format = Some(Format::Size);
            if let Ok(size) = output(&program, &options) {
                let (size, known) = (size.parse::<BigUint>().unwrap(), plain.len().into());
                assert!(size >= known && (size == known || !is_whole), "{flock}");
            }
        }
    }
}

#[test]
fn data_that_is_walked_and_not_printed_is_left_alone() {
    for name in ["retain", "deep"] {
        let source = read(&format!("benches/workloads/heap/{name}.lam")).replace("7 10", "5 10");
        let program = compiled(source, Language::Lambda, OptLevel::O1);
        let [fused, plain] = [options(Format::Blc), without_fusion(&options(Format::Blc))]
            .map(|options| birb::run(&program, &options, io::empty(), io::sink()).unwrap())
            .map(|outcome| outcome.stats.allocated_bytes);
        assert!(
            fused < plain + plain / 50,
            "{name}: {fused} against {plain}"
        );
    }
}

#[test]
fn a_small_tower_is_not_fused_over_and_over() {
    let source = r"\list.list (2 2 2 2 (\rest head tail z.z head (tail rest)) (\_ a b.b))";
    let program = compiled(source, Language::Lambda, OptLevel::O1);
    let outcome = birb::run(&program, &sizing(u64::MAX)[1], io::empty(), io::sink());
    let fused = outcome.unwrap().stats.fused_closures;
    assert!(fused < 500, "{fused} closures were fused");
}

#[test]
fn a_flag_says_why_a_hot_closure_was_not_fused() {
    let report = |flags: &[&str]| birb(&[&["run", "--explain-fusion"], flags].concat()).err;
    let walk = report(&[
        "-e",
        r"let walk = \n.n done walk in walk (5 10 (\n z s.s n) (\z s.z))",
    ]);
    assert!(
        walk.starts_with("fusion: ")
            && walk.contains("not fused: its simplified form would save too little"),
        "{walk}"
    );
    assert!(report(&["--lang", "lazybird", "-e", "`ii"]).contains("fusion is off"));
}

#[test]
fn stressing_the_collector_leaves_fusion_its_usual_policy() {
    let program = compiled(r"3 3 (\x.x) done", Language::Lambda, OptLevel::O0);
    for &mode in MODES {
        let options = in_mode(&options(Format::Lambda), mode);
        let stats = birb::run(&program, &options, io::empty(), io::sink())
            .unwrap()
            .stats;
        assert_eq!(
            (stats.collections > 0, stats.fused_closures > 0),
            (options.stress_collector, options.stress_fusion)
        );
    }
}
