//! The native tier against the interpreter, and the options that choose and show them.

use std::io;

use birb::{Engine, Format, Language, OptLevel, Program, RunOptions, Stats};

use crate::support::reducer::random_term;
use crate::support::{LEVELS, MODES, birb, compiled, in_mode, options, output, read, seeds};

pub const LONG_LOOP: &str = r"let walk = \n.n done walk in walk (6 10 (\n z s.s n) (\z s.z))";

/// What a run prints and how it ends, with its steps and allocation if it finishes.
fn behaviour(program: &Program, options: &RunOptions) -> (Vec<u8>, Result<(u64, u64), String>) {
    let mut printed = Vec::new();
    let outcome = birb::run(program, options, io::empty(), &mut printed);
    let counts = outcome.map(|outcome| (outcome.stats.steps, outcome.stats.allocated_bytes));
    (printed, counts.map_err(|error| error.to_string()))
}

#[track_caller]
fn assert_engines_agree(program: &Program, options: &RunOptions, what: &str) {
    let [interpreted, hot, all] =
        [Some(Engine::Interpreter), None, Some(Engine::Native)].map(|engine| {
            let mut options = options.clone();
            options.engine = engine;
            behaviour(program, &options)
        });
    assert!(
        interpreted == hot && interpreted == all,
        "{what}: {:?}",
        [interpreted.1, hot.1, all.1]
    );
}

#[test]
fn the_engines_take_the_same_steps_on_random_terms() {
    for seed in seeds(250) {
        let blc = random_term(&mut fastrand::Rng::with_seed(seed), 120, 0).blc();
        let mut options = options(Format::Size);
        options.max_steps = Some(20_000);
        if seed % 2 == 0 {
            (options.format, options.max_steps) = (Some(Format::Debruijn), Some(3000));
        }
        assert_engines_agree(
            &compiled(&blc, Language::Blc, LEVELS[seed as usize / 2 % 2]),
            &options,
            &blc,
        );
    }
}

#[test]
fn the_engines_take_the_same_steps_on_the_workloads() {
    for name in ["queens", "sieve", "hello", "power7"] {
        let source = read(&format!("benches/workloads/{name}.lam"));
        assert_engines_agree(
            &compiled(source, Language::Lambda, OptLevel::O1),
            &options(Format::Blc),
            name,
        );
    }
}

/// More live values than the processor has registers, in every order, round a loop.
#[test]
fn wide_loops_keep_their_values_apart() {
    for seed in seeds(40) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let width = random.usize(2..20);
        let mut order: Vec<usize> = (0..width).collect();
        random.shuffle(&mut order);
        let row = |prefix: &str, order: &[usize]| {
            order
                .iter()
                .map(|nth| format!(" {prefix}{nth}"))
                .collect::<String>()
        };
        let mut held: Vec<usize> = (0..width).collect();
        let (parameters, start) = (row("v", &held), row("free", &held));
        let source = format!(
            r"let turn = \n{parameters}.n (end{parameters}) (\m.turn m{}) in turn (300 (\n z s.s n) (\z s.z)){start}",
            row("v", &order)
        );
        for _ in 0..300 {
            held = order.iter().map(|nth| held[*nth]).collect();
        }
        for (level, &mode) in LEVELS
            .into_iter()
            .flat_map(|level| MODES.iter().map(move |mode| (level, mode)))
        {
            let result = output(
                &compiled(&source, Language::Lambda, level),
                &in_mode(&options(Format::Lambda), mode),
            );
            assert_eq!(
                result.unwrap(),
                format!("end{}", row("free", &held)),
                "{source} in {mode:?}"
            );
        }
    }
}

/// The collector puts frames into a long row of arguments.
#[test]
fn a_long_row_of_arguments_keeps_its_order() {
    let source = r"\f a b.50000 (\rest.rest (a b) b) f";
    let expected = format!(r"\a\b\c.a{}", " (b c) c".repeat(50_000));
    let picks = r"let odd = \n.n 0 (\m.odd m 0 (\t f.t)) in odd (50001 (\n z s.s n) (\z s.z))";
    for &mode in MODES {
        let mut options = in_mode(&options(Format::Lambda), mode);
        options.max_memory = Some(8 << 20);
        let run = |source: &str| {
            output(&compiled(source, Language::Lambda, OptLevel::O1), &options).unwrap()
        };
        assert!(run(source) == expected, "{mode:?}");
        assert_eq!(run(picks), r"\a\b.a");
    }
}

fn stats(source: &str, engine: Option<Engine>) -> Stats {
    let mut options = options(Format::Lambda);
    options.engine = engine;
    birb::run(
        &compiled(source, Language::Lambda, OptLevel::O1),
        &options,
        io::empty(),
        io::sink(),
    )
    .unwrap()
    .stats
}

#[test]
fn only_hot_code_is_translated_unless_an_engine_is_forced() {
    let hot = stats(LONG_LOOP, None);
    assert!(hot.native_steps > hot.steps / 2 && hot.native_code_bytes > 0);
    assert_eq!(
        stats(LONG_LOOP, Some(Engine::Interpreter)).native_code_bytes,
        0
    );
    assert_eq!(stats("3 3 f x", None).native_code_bytes, 0);
    assert!(stats("3 3 f x", Some(Engine::Native)).native_steps > 0);
}

#[test]
fn the_command_line_says_what_ran() {
    let run =
        |flags: &[&str]| birb(&[&["run", "--lang", "lambda", "-e", LONG_LOOP], flags].concat()).err;
    assert!(run(&["--stats"]).contains("\nengine: native for "));
    assert!(run(&["--stats", "--engine", "interpreter"]).ends_with("\nengine: interpreter\n"));
    let dump = run(&["--dump-code"]);
    assert!(
        dump.contains("(native)") && dump.contains("case object="),
        "{dump}"
    );
    assert!(run(&["--dump-code", "--max-steps", "50"]).contains("@0: thunk captures=0\n"));
}

#[test]
fn limits_stop_native_code() {
    let run = |source: &str, limit: [&str; 2]| {
        birb(
            &[
                &[
                    "run", "--lang", "lambda", "--engine", "native", "--stats", "-e", source,
                ],
                &limit[..],
            ]
            .concat(),
        )
    };
    let spin = r"let spin = \a b.spin b a in spin x y";
    run(spin, ["--max-steps", "1234567"]).fails(3, "steps: 1234567\n");
    // The limit counts from the start of the process, and under an emulator the run itself starts late.
    run(spin, ["--timeout", "3"])
        .fails(3, "time limit")
        .fails(3, "engine: native");
    run(
        r"let grow = \x.grow (\z.z x) in grow a",
        ["--max-memory", "4M"],
    )
    .fails(3, "--max-memory");
    run(r"let deep = \x.deep x x in deep a", ["--max-memory", "4M"]).fails(3, "--max-memory");
}

/// Distances of every kind then outgrow an instruction of AArch64: a branch reaches one megabyte, a
/// load 4,096 words, and a comparison holds twelve bits.
#[test]
fn megabytes_of_machine_code_and_very_wide_closures_run() {
    const WIDTH: usize = 4200;
    let row = |shift: usize| -> String {
        (0..WIDTH)
            .map(|nth| format!(" v{}", (nth + shift) % WIDTH))
            .collect()
    };
    // Each is a function of its own, and together they turn a tuple by 820 places.
    let turns: String = (1..=40)
        .map(|shift| format!(r"(\{} k.k{})", row(0), row(shift)))
        .collect();
    let source = format!(r"30 (\p.p {turns}) (\k.k{}) (\{}.v0 v1)", row(0), row(0));
    let program = compiled(source, Language::Lambda, OptLevel::O0);
    let mut options = options(Format::Lambda);
    options.no_fusion = true;
    assert_engines_agree(&program, &options, "the wide tuple");
    options.engine = Some(Engine::Native);
    let mut printed = Vec::new();
    let outcome = birb::run(&program, &options, io::empty(), &mut printed).unwrap();
    let first = 30 * 820 % WIDTH;
    assert_eq!(printed, format!("v{first} v{}\n", first + 1).as_bytes());
    assert!(
        outcome.stats.native_code_bytes > 3 << 20,
        "{:?}",
        outcome.stats
    );
}
