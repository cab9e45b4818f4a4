//! The optimiser must do no harm: no program may need asymptotically more steps or heap at `-O1`
//! than at `-O0`. Nor may any with fusion than without. Steps and peak heap are counts, so nothing here is timed.

use std::io::{self, Write};

use birb::{ErrorKind, Format, IoMode, Language, OptLevel, Program, RunOptions};

use crate::machine::fusion::random_layer;
use crate::support::{LEVELS, MODES, birb_fed, compiled, options, output, read, seeds};

pub const PRELUDE: &str = r"zero = \a b.a; one = \a b.b; not = \b x y.b y x; xor = \p q.p q (not q);
    cons = \h t z.z h t; head = \s.s zero; tail = \s.s one;
    map = \f s.s (\h t.cons (f h) (map f t));
    zip = \s t.s (\a u.t (\b v.cons (xor a b) (zip u v)));
    mix = \s t.s (\h u.cons h (mix t u));
    twice = \s.s (\h t.cons h (cons (not h) (twice t)));";

pub const FIXED_POINTS: [&str; 12] = [
    r"\f.(\x.x x) (\x.f (x x))",
    r"\f.(\x.f (x x)) (\x.f (x x))",
    r"\f.let x = f x in x",
    r"let y = \f.f (y f) in y",
    r"(\x.x x) (\x f.f (x x f))",
    r"let u = \x f.f (x x f) in u u",
    r"(\x y.x y x) (\y x.y (x y x))",
    "🦢 🦢 🐥 (🦢 (🐥 (🦢 🦢 (🦢 (🦢 🦢 🐥)))) 🐥)",
    "🐧 🦜 (🦩 🐧 🦜)",
    "🐤 🐤",
    r"\f.(\x.f (\v.x x v)) (\x.f (\v.x x v))",
    r"(\x f.f (\v.x x f v)) (\x f.f (\v.x x f v))",
];

fn case(name: &str) -> String {
    read(&format!("tests/cases/optimiser/{name}.lam"))
}

/// The term as lambda text, and as birds by both routes.
fn in_every_form(source: &str) -> [Program; 3] {
    let birds = |route: &str| {
        let flock = birb_fed(
            &["transpile", "-", "--lang", "lambda", "--route", route],
            source,
        )
        .ok();
        compiled(flock, Language::Birb, OptLevel::O1)
    };
    [
        compiled(source, Language::Lambda, OptLevel::O1),
        birds("compact"),
        birds("jot"),
    ]
}

/// A pipe that closes once it has had enough.
struct Head(Vec<u8>, usize);

impl Write for Head {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes);
        if self.0.len() >= self.1 {
            Err(io::ErrorKind::BrokenPipe.into())
        } else {
            Ok(bytes.len())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The first bits of an endless stream, in a heap that holds a few thousand cells.
#[track_caller]
fn start_in_little_space(program: &Program, bits: usize) -> Vec<u8> {
    let mut options = RunOptions::default();
    (options.io, options.max_memory) = (Some(IoMode::Bits), Some(1 << 20));
    options.max_steps = Some(500 * bits as u64);
    let mut head = Head(Vec::new(), bits);
    let error = birb::run(program, &options, io::repeat(b'1'), &mut head).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ClosedPipe, "{error}");
    head.0.truncate(bits);
    head.0
}

#[test]
fn a_stream_with_a_long_period_runs_in_constant_space() {
    for program in in_every_form(&case("ring")) {
        assert!(start_in_little_space(&program, 300_000) == [b'1'; 300_000]);
    }
}

#[test]
fn a_period_is_not_kept_however_often_it_has_come_round() {
    // Sixty rings are read side by side, and each one's period would fill a twentieth of the heap.
    let source = format!(
        r"let {PRELUDE} ring = \bit.let s = 1000 (cons bit) s in s
          in \input.60 (\s.zip s (ring (head input))) (ring one)"
    );
    let program = compiled(source, Language::Lambda, OptLevel::O1);
    let mut options = RunOptions::default();
    (options.io, options.max_steps) = (Some(IoMode::Bits), Some(40_000_000));
    options.max_memory = Some(1 << 20);
    let mut bits = Vec::new();
    let error = birb::run(&program, &options, &b"1"[..], &mut bits).unwrap_err();
    assert!(error.to_string().contains("steps"), "{error}");
    assert!(
        bits.len() > 40_000 && bits.iter().all(|bit| *bit == b'1'),
        "{}",
        bits.len()
    );
}

#[test]
fn a_long_first_item_of_a_stream_is_not_kept() {
    for endless in [
        "let z = cons one z in z",
        "let turn x y = cons x (turn y x) in turn one one",
    ] {
        let source = format!(
            r"let {PRELUDE} s = cons (map (\x.x) ({endless})) (map (\x.x) s)
              in \input.s (\first rest.200000 (\more l.l (\h t.cons h (more t))) (\_.head rest) first)"
        );
        let program = compiled(source, Language::Lambda, OptLevel::O1);
        assert!(start_in_little_space(&program, 300_000) == [b'1'; 300_000]);
    }
}

#[test]
fn a_stream_that_reads_itself_closely_takes_linear_time() {
    for program in in_every_form(&case("knot")) {
        assert!(start_in_little_space(&program, 300_000) == b"110".repeat(100_000));
    }
}

#[test]
fn a_stream_that_reads_itself_ever_further_back_runs_in_little_space() {
    let thue_morse: Vec<u8> = (0..300_000_u32)
        .map(|at| b'0' + at.count_ones() as u8 % 2)
        .collect();
    for first in ["zero", "(not (head input))"] {
        let source = format!(r"\input.let {PRELUDE} s = cons {first} (tail (twice s)) in s");
        for program in in_every_form(&source) {
            assert!(start_in_little_space(&program, thue_morse.len()) == thue_morse);
        }
    }
}

#[test]
fn filters_run_in_constant_space_with_every_usual_fixed_point() {
    let text = b"a flock of birds\n".repeat(3000);
    let inverted: Vec<u8> = text.iter().map(|byte| !byte).collect();
    let uses = [
        r"map = fix (\map f list.list (\h t _ z.z (f h) (map f t)) 0) in map (map (\b x y.b y x))",
        r"map = \f.fix (\rest list.list (\h t _ z.z (f h) (rest t)) 0);
          copy = fix (\copy list.list (\h t _ z.z h (copy t)) 0)
          in \input.copy (map (map (\b x y.b y x)) input)",
    ];
    let by_hand = r"let map = \self f list.list (\h t _ z.z (f h) (self self f t)) 0
        in map map (map map (\b x y.b y x))";
    let sources = FIXED_POINTS
        .iter()
        .flat_map(|fix| uses.map(|rest| format!("let fix = ({fix}); {rest}")));
    for source in sources.chain([case("turing"), by_hand.to_owned()]) {
        for program in in_every_form(&source) {
            let mut options = RunOptions::default();
            (options.io, options.max_memory) = (Some(IoMode::Bytes), Some(1 << 20));
            let mut filtered = Vec::new();
            let result = birb::run(&program, &options, text.as_slice(), &mut filtered);
            assert!(
                result.is_ok() && filtered == inverted,
                "{source}: {result:?}"
            );
        }
    }
}

#[test]
fn a_lambda_that_moves_inward_keeps_its_identity() {
    for level in LEVELS {
        let mut options = options(Format::Size);
        options.max_steps = Some(2000);
        let program = compiled(case("sunk"), Language::Lambda, level);
        assert_eq!(output(&program, &options).unwrap(), "94489280494");
    }
}

#[test]
fn a_partial_application_keeps_no_argument_that_its_value_drops() {
    for program in in_every_form(&case("held-input")) {
        assert!(start_in_little_space(&program, 300_000) == [b'1'; 300_000]);
    }
}

/// The input passes through a chain of functions, each too large to inline, of which the last drops it.
#[test]
fn an_argument_may_be_dropped_at_any_depth_and_position() {
    const BULK: &str = r"(\p.p p p (p p) (p y y) (y p p y) (p (p (p y))) (y (y p)))";
    for seed in seeds(30) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut definitions = format!(r"g0 = \v.let u = \z.z in \y.y (\q.u u {BULK});");
        let depth = random.usize(1..7);
        for level in 1..=depth {
            let inner = format!("g{}", level - 1);
            let rest = format!(r"\y.r (\q.r (\u.y {BULK}))");
            definitions += &match random.u8(..4) {
                3 => format!(r"g{level} = \v.let r = first (\h t _.{inner}) 0 v in {rest};"),
                0 => format!(r"g{level} = \v.let r = {inner} v in {rest};"),
                1 => format!(r"g{level} = \v.let w = \z.z v; r = {inner} w in {rest};"),
                _ => format!(
                    r"h{level} = \a.let b = \z.z a in \v.let r = {inner} v in \y.r (\q.r (\u.y (b (b {BULK}))));
                      k{level} = h{level} zero; g{level} = \v.let r = k{level} v in {rest};"
                ),
            };
        }
        // Each is also used for something else, and `k` is forced before the input is read.
        let start = (0..=depth).fold("copy k input".to_owned(), |rest, level| {
            format!(r"g{level} zero (\q.g{level} one (\q.{rest}))")
        });
        let source = format!(
            r"let {PRELUDE} copy = \k s.s (\h t _.k (\q.cons h (copy k t))) 0
              in \all.all (\bit input _.let first = bit (cons 0 0) (cons 1 1); {definitions}
                  k = g{depth} input in k (\q.{start})) 0"
        );
        let program = compiled(&source, Language::Lambda, OptLevel::O1);
        assert!(
            start_in_little_space(&program, 100_000) == [b'1'; 100_000],
            "{source}"
        );
    }
}

#[test]
fn a_knot_that_falls_behind_late_runs_in_little_space() {
    for program in in_every_form(&case("late-knot")) {
        start_in_little_space(&program, 300_000);
    }
}

#[test]
fn a_value_from_outside_a_knot_is_computed_once() {
    let [plain, optimised] = LEVELS.map(|level| {
        let program = compiled(case("repeated-work"), Language::Lambda, level);
        let outcome = birb::run(&program, &options(Format::Blc), io::empty(), io::sink());
        outcome.unwrap().stats.steps
    });
    assert!(optimised <= 3 * plain, "{optimised} against {plain}");
}

#[test]
fn rows_that_are_made_afresh_are_not_kept() {
    for name in ["shared-rows", "cyclic-rows"] {
        let mut options = options(Format::Lambda);
        options.max_memory = Some(4 << 20);
        let program = compiled(
            case(name).replace("7 10", "6 10"),
            Language::Lambda,
            OptLevel::O1,
        );
        assert_eq!(output(&program, &options).unwrap(), "ok");
    }
}

#[test]
fn filters_with_knots_take_constant_space_and_linear_time() {
    let repeated = |text: &str| text.repeat(30_000).into_bytes();
    for (name, input, expected) in [
        (
            "fill",
            repeated("ab  c "),
            [b"!".to_vec(), repeated("abbbcc")].concat(),
        ),
        ("holds-input", repeated("100 xy"), repeated("100 dd")),
    ] {
        for program in in_every_form(&case(name)) {
            let (mut options, mut printed) = (RunOptions::default(), Vec::new());
            (options.io, options.max_memory) = (Some(IoMode::Bytes), Some(2 << 20));
            options.max_steps = Some(500 * input.len() as u64);
            let outcome = birb::run(&program, &options, &input[..], &mut printed);
            assert!(
                outcome.is_ok() && printed == expected,
                "{name}: {outcome:?}"
            );
        }
    }
}

/// The output, the steps and the peak heap, unless the run takes too many steps.
fn cost(program: &Program, mut options: RunOptions) -> Option<(Vec<u8>, [u64; 2])> {
    // The nursery is a sixteenth of this, and counts towards the peak.
    options.max_memory = Some(4 << 20);
    let mut printed = Vec::new();
    let stats = birb::run(program, &options, io::repeat(b'1'), &mut printed)
        .ok()?
        .stats;
    Some((printed, [stats.steps, stats.peak_heap_bytes]))
}

/// At each size `-O1` may cost only a little more, and from one size to the other it may grow only
/// a little faster. Returns whether `-O0` finished, so that there was something to compare.
#[track_caller]
fn assert_harmless(sources: [String; 2], options: &RunOptions, slack: [u64; 2]) -> bool {
    let run = |source: &String, level: OptLevel| {
        cost(&compiled(source, Language::Lambda, level), options.clone())
    };
    let [Some(small), Some(large)] = sources.each_ref().map(|source| run(source, OptLevel::O0))
    else {
        return false;
    };
    let optimised = sources
        .each_ref()
        .map(|source| run(source, OptLevel::O1).expect(source));
    assert!(
        optimised[0].0 == small.0 && optimised[1].0 == large.0,
        "{}",
        sources[1]
    );
    for (measure, name) in ["steps", "peak heap"].iter().enumerate() {
        let costs = [small.1, large.1, optimised[0].1, optimised[1].1].map(|cost| cost[measure]);
        let [plain_small, plain_large, small, large] = costs;
        let is_near =
            small <= 2 * plain_small + slack[measure] && large <= 2 * plain_large + slack[measure];
        let grows_alike = large.saturating_sub(small)
            <= 2 * plain_large.saturating_sub(plain_small) + slack[measure];
        assert!(is_near && grows_alike, "{name} {costs:?}: {}", sources[1]);
    }
    true
}

/// A term over the variables in `scope`, which names its parts so that they are shared.
fn random_context(random: &mut fastrand::Rng, size: usize, scope: &mut Vec<String>) -> String {
    let name = format!("v{}", scope.len());
    let (near, other) = (
        scope[scope.len() - 1].clone(),
        scope[random.usize(..scope.len())].clone(),
    );
    if size == 0 {
        return format!(r"(\w.w ({near} w) ({near} w) {other})");
    }
    let value = match random.u8(..6) {
        0 => format!(r"\y.y {near}"),
        1 => format!(r"\y.{near} y"),
        2 => format!(r"\y z.z {near} {other}"),
        3 => format!(r"(\x.let a = \y.x y; b = \y.y a in \y.y b) {near}"),
        4 => format!(r"(\x y.y (\z.z x)) {near}"),
        _ => format!("{near} {other}"),
    };
    scope.push(name.clone());
    format!(
        "(let {name} = {value} in {})",
        random_context(random, size - 1, scope)
    )
}

#[test]
fn generated_shared_normal_forms_cost_no_more_when_optimised() {
    let compared = seeds(300).filter(|seed| {
        let random = &mut fastrand::Rng::with_seed(*seed);
        let size = random.usize(1..6);
        let context = random_context(random, size, &mut vec!["t".to_owned()]);
        let sources = [7, 28].map(|depth| format!(r"{depth} (\t u.{context}) (\x.x)"));
        let mut options = options(Format::Size);
        // The machine's own shortcuts may find a repeat at one level and miss it at the other.
        options.no_fusion = true;
        (options.max_steps, options.engine) =
            (Some(50_000), Some(MODES[*seed as usize % MODES.len()].0));
        assert_harmless(sources, &options, [1000, 20_000])
    });
    assert!(compared.count() >= 50);
}

/// The output, the steps, and the least power of two that is enough memory.
fn cost_with_memory(program: &Program, options: &RunOptions) -> Option<(Vec<u8>, [u64; 2])> {
    for limit in (19..26).map(|power| 1 << power) {
        let (mut options, mut printed) = (options.clone(), Vec::new());
        options.max_memory = Some(limit);
        match birb::run(program, &options, io::empty(), &mut printed) {
            Ok(outcome) => return Some((printed, [outcome.stats.steps, limit])),
            Err(error) if error.to_string().contains("out of memory") => {}
            Err(_) => break,
        }
    }
    None
}

#[test]
fn generated_towers_cost_no_more_with_fusion_and_contexts() {
    const FORMATS: [Format; 6] = [
        Format::Lambda,
        Format::Debruijn,
        Format::Birb,
        Format::Blc,
        Format::Size,
        Format::Value,
    ];
    let compared = seeds(120).filter(|seed| {
        let random = &mut fastrand::Rng::with_seed(*seed);
        let layer = match random.u8(..3) {
            0 => format!(r"\y.{}", random_layer(random, 3, 0).replace('g', "y")),
            _ => random_layer(random, 4, 0),
        };
        let mut options = options(FORMATS[*seed as usize % FORMATS.len()]);
        options.max_steps = Some(400_000);
        let towers = [["11 2", "14 2"], ["7 3", "9 3"], ["2000", "16000"]][random.usize(..3)];
        let level = LEVELS[random.usize(..2)];
        towers.into_iter().all(|tower| {
            let source = format!(r"\f g.{tower} (\x.{layer}) g");
            let program = compiled(&source, Language::Lambda, level);
            let mut options = options.clone();
            options.no_fusion = true;
            let Some((plain, [plain_steps, plain_bytes])) = cost_with_memory(&program, &options)
            else {
                return false;
            };
            (options.no_fusion, options.max_steps) =
                (false, Some(plain_steps + plain_steps / 2 + 1000));
            let (fused, [_, bytes]) = cost_with_memory(&program, &options).expect(&source);
            assert!(
                fused == plain && bytes <= 2 * plain_bytes,
                "{bytes} bytes against {plain_bytes}: {source}"
            );
            true
        })
    });
    assert!(compared.count() >= 50);
}

const WORK: &str = r"succ = \n z s.s n; walk = \n x.n x (\m.walk m x); true = \t f.t; false = \t f.f;
    cons = \h t n c.c h t; map = \f l.l true (\h t.cons (f h) (map f t))";

/// A way from a function to an equal one.
fn random_detour(random: &mut fastrand::Rng, inner: &str) -> String {
    let detours = [
        r"(\a b c.b ○) true (\k.k) true",
        r"(\a.let t = a ○ in \b.t) (\k.k) true",
        r"(let part = (\a b.a ○) (\k.k) in part true)",
        r"(let part = true ○ in \y.part false y)",
        r"map (\k.k) (cons ○ true) true (\h t.h)",
        r"(let go = \n k.n k (\m.go m k) in go (3 succ true) ○)",
        r"2 (\k y.k y) ○",
        r"(let held = ○ in \y.held y)",
        r"(let ring = cons ○ ring in ring true (\h t.t true (\g u.g)))",
    ];
    format!(
        "({})",
        detours[random.usize(..detours.len())].replace('○', inner)
    )
}

/// A bird makes the optimiser look for thunks that are used once. This one is shared by two hundred calls.
#[test]
fn a_thunk_stays_shared_however_its_closure_gets_to_its_calls() {
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut closure = r"(let work = walk count (\x.x) in \y.work y)".to_owned();
        for _ in 0..random.usize(..4) {
            closure = random_detour(random, &closure);
        }
        let uses = [
            r"200 ○ a",
            r"(\f.200 (\x.f x) a) ○",
            r"(let loop = \f n.n a (\m.f (loop f m)) in loop ○ (200 succ true))",
            r"(let box = \n c.c ○ in let once = box true (\f.f) in 200 once a)",
            r"(let f = ○ in 200 (\rest z.z (\u.f u) rest) a)",
            r"(let stuck = a ○ in 200 (\rest z.z stuck rest) a)",
        ];
        let body = uses[random.usize(..uses.len())].replace('○', &closure);
        let sources = [3000, 12_000]
            .map(|count| format!(r"🐦 (let {WORK}; count = {count} succ true in \a.{body})"));
        let mut options = options(Format::Blc);
        (options.no_fusion, options.engine) = (true, Some(MODES[seed as usize % MODES.len()].0));
        assert!(assert_harmless(sources, &options, [1000, 300_000]));
    }
}

#[test]
fn birds_by_any_route_take_the_steps_and_memory_of_their_source() {
    for name in ["interp", "regex", "life", "sequent"] {
        let source = read(&format!("benches/workloads/programs/{name}.lam"));
        let [plain, ours, through_jot] = in_every_form(&source).map(|program| {
            let mut printed = Vec::new();
            let outcome = birb::run(&program, &options(Format::Blc), io::empty(), &mut printed);
            let stats = outcome.unwrap().stats;
            (printed, stats.steps, stats.allocated_bytes)
        });
        for birds in [ours, through_jot] {
            assert!(
                birds.0 == plain.0 && 10 * birds.1 < 11 * plain.1 && 4 * birds.2 < 5 * plain.2,
                "{name}: {birds:?} against {plain:?}"
            );
        }
    }
}

/// The first argument reads far into the input, which the second one holds until a function drops it.
#[test]
fn an_argument_that_is_evaluated_early_keeps_no_other_alive() {
    const BULK: &str = r"(\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u) (\u.u u u)";
    let ignore = r"(\h t a b c d e f g i j k.cons h t)";
    for seed in seeds(12) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let dead = ["", "let dead = b b in "][random.usize(..2)];
        let mut definitions = format!(r"g0 = \a b.{dead}a {ignore} {BULK};");
        let depth = random.usize(..4);
        for level in 1..=depth {
            let calls = ["○ a b", "g0 (○ a b) zero", "let r = ○ a b in r □ △"];
            let call = calls[random.usize(..3)].replace('○', &format!("g{}", level - 1));
            definitions += &format!(
                r"g{level} = \a b.{};",
                call.replace('□', ignore).replace('△', BULK)
            );
        }
        let source = format!(
            r"let {PRELUDE} {definitions} skip = \n s.n s (\m.s (\h t.skip m t))
              in \input.g{depth} (skip (300000 (\n z s.s n) zero) input) input"
        );
        for level in LEVELS {
            let program = compiled(&source, Language::Lambda, level);
            assert!(
                start_in_little_space(&program, 10_000) == [b'1'; 10_000],
                "{source}"
            );
        }
    }
}

#[test]
fn a_recursion_that_is_only_itself_does_not_become_a_lambda() {
    for level in LEVELS {
        let program = compiled(r"let r = r in \f.f (r f) (r f)", Language::Lambda, level);
        let (mut options, mut printed) = (options(Format::Blc), Vec::new());
        options.max_steps = Some(10_000);
        birb::run(&program, &options, io::empty(), &mut printed).unwrap_err();
        assert_eq!(printed.trim_ascii(), b"00010110");
    }
}
