//! A primitive changes no result, whatever its operands are, and a near miss is no primitive.

use birb::{Format, Language, OptLevel, Program, RunOptions};
use fastrand::Rng;

use super::{compiled_pure, off};
use crate::support::{MODES, compiled, in_mode, options, read, seeds};

/// `even` and `odd` make integers by hand, also ones that are endless, lazy, or not in their one form.
const PRELUDE: &str = r"zero = \z m e o.z; minus = \z m e o.m; even = \h z m e o.e h; odd = \h z m e o.o h;
    loop = (\x.x x) (\x.x x); ones = odd ones; hide = \x.hidden (\y.y) x;";
const OPERANDS: [&str; 24] = [
    "+0",
    "+0",
    "-1",
    "+1",
    "+2",
    "-6",
    "+13",
    "+0x7FFFFFFFFFFFFFFF",
    "-0x8000000000000000",
    "+0x10000000000000001",
    "zero",
    "minus",
    "(even zero)",
    "(odd minus)",
    "(odd (even +3))",
    "(even (id +1))",
    "ones",
    "(odd x)",
    "x",
    "y",
    "loop",
    r"(\z m e.e)",
    "true",
    r"(\z m e o.e +1 +2)",
];
const UNARY: [&str; 7] = [
    "int-neg",
    "int-not",
    "int-abs",
    "int-zero?",
    "int-negative?",
    "int-even?",
    r"(\n.n p q)",
];
const BINARY: [&str; 13] = [
    "int-add",
    "int-sub",
    "int-mul",
    "int-div",
    "int-mod",
    "int-divide",
    "int-lt?",
    "int-compare",
    "int-and",
    "int-or",
    "int-xor",
    r"(\a b.int-force a (\a.<a, b>))",
    r"(\a b.int-shift-right (int-shift-left a (int-and +3 b)) +1)",
];

fn term(random: &mut Rng, size: u32) -> String {
    let operand = |random: &mut Rng| format!("(hide {})", random.choice(OPERANDS).unwrap());
    match (size, random.u8(..4)) {
        (0, 0) => random.choice(OPERANDS).unwrap().to_owned(),
        (0, _) => operand(random),
        (_, 0) => format!(
            "({} {})",
            random.choice(UNARY).unwrap(),
            term(random, size - 1)
        ),
        _ => {
            let left = random.u32(..size);
            format!(
                "({} {} {})",
                random.choice(BINARY).unwrap(),
                term(random, left),
                term(random, size - 1 - left)
            )
        }
    }
}

/// As much of the normal form as `steps` find, and whether that is all of it.
fn start(program: &Program, mut options: RunOptions, steps: u64) -> (Vec<u8>, bool) {
    let mut printed = Vec::new();
    options.max_steps = Some(steps);
    let is_whole = birb::run(program, &options, std::io::empty(), &mut printed).is_ok();
    // A run that is stopped ends its line.
    printed.pop_if(|last| *last == b'\n');
    (printed, is_whole)
}

/// Succeeds if `found`, which has had more steps, agrees with `expected`. Of an endless result, either may have
/// copied more text for its steps, but `found` must not have got stuck.
fn assert_agrees(expected: &(Vec<u8>, bool), found: &(Vec<u8>, bool), what: &str) {
    let [wanted, got] =
        [expected, found].map(|it| String::from_utf8_lossy(&it.0[..it.0.len().min(300)]));
    let agree = expected.0.iter().zip(&found.0).all(|(a, b)| a == b);
    let has_come_as_far = if expected.1 {
        found == expected
    } else {
        got.len() >= wanted.len()
    };
    assert!(agree && has_come_as_far, "{what}\n{wanted}\n{got}");
}

/// The term, where `hide` is an identity that the compiler cannot see through.
fn program_text(library: &str, body: &str) -> String {
    let prelude = PRELUDE.replace(
        r"hidden (\y.y) x",
        r"(let f = \n.n x f in f (\z s.s (\z s.z)))",
    );
    format!("{library}\nlet {prelude} in \\x y p q.{body}")
}

#[test]
fn any_operands_give_the_normal_form_of_the_definitions() {
    let (mut whole, mut with_primitives) = (0, 0);
    for seed in seeds(600) {
        let random = &mut Rng::with_seed(seed);
        let body = term(random, 1 + seed as u32 % 3);
        let text = program_text("import std", &body);
        let expected = start(&compiled_pure(&text), options(Format::Debruijn), 1500);
        let program = compiled(&text, Language::Lambda, OptLevel::O1);
        let mut options = in_mode(
            &options(Format::Debruijn),
            MODES[seed as usize % MODES.len()],
        );
        if seed % 7 == 0 {
            options.switches = off();
        }
        let steps = if expected.1 { 30_000 } else { 4000 };
        assert_agrees(&expected, &start(&program, options, steps), &body);
        whole += usize::from(expected.1);
        with_primitives += usize::from(program.disassemble().contains("combinator"));
    }
    assert!(
        whole > 160 && with_primitives > 460,
        "{whole}, {with_primitives}"
    );
}

#[test]
fn a_definition_with_one_slip_keeps_its_own_meaning() {
    let library = read("src/std/integers.lam");
    let code = library
        .lines()
        .filter(|line| !line.starts_with("--") && !line.starts_with("import"));
    let code = Vec::from_iter(code).join("\n");
    let swaps = [
        ("_twice-plus ", "_twice "),
        ("_twice ", "_twice-plus "),
        ("_zero", "_minus"),
        ("_minus", "_zero"),
        ("_even ", "_odd "),
        ("_next ", "_previous "),
        ("_sum-plus x", "_sum x"),
        (" x y)", " y x)"),
        ("true", "false"),
        ("(then n)", "(then _zero)"),
        ("sign remainder", "remainder"),
        ("<_zero, a>", "<_zero, b>"),
    ];
    let operands = "[+0, -1, +1, +2, -6, +7, even zero]";
    let body = format!(
        r"let all = map hide {operands} in concat-map (\a.concat-map (\b.[int-add a b, int-sub a b, int-mul a b, int-divide a b,
          int-lt? a b, int-zero? a, int-force a id, int-and a b, int-or a b, int-xor a b, int-shift-left a b, int-shift-right a b]) all) all"
    );
    let original = program_text(&format!("import std\n{code}"), &body);
    let right = start(
        &compiled_pure(&original),
        options(Format::Debruijn),
        300_000,
    );
    let end = code.find("_power base").unwrap();
    let (mut tried, mut differing) = (0, 0);
    for (old, new) in swaps {
        for (at, _) in code[..end].match_indices(old) {
            // The start of a line is a definition's name.
            if at == 0 || code[..at].ends_with('\n') {
                continue;
            }
            let slip = format!(
                "import std\n{}{new}{}",
                &code[..at],
                &code[at + old.len()..]
            );
            let text = program_text(&slip, &body);
            let expected = start(&compiled_pure(&text), options(Format::Debruijn), 300_000);
            let found = start(
                &compiled(&text, Language::Lambda, OptLevel::O1),
                options(Format::Debruijn),
                3_000_000,
            );
            assert_agrees(&expected, &found, &format!("{new} for {old} at {at}"));
            (tried, differing) = (tried + 1, differing + usize::from(expected != right));
        }
    }
    assert!(
        right.1 && tried > 100 && differing > 60,
        "{differing} of {tried}"
    );
}

#[test]
fn other_data_with_four_cases_is_left_as_it_is() {
    let text = r"import std
turn = \d.d (\n e s w.e) (\n e s w.s) (\n e s w.w) (\n e s w.n)
nested = \a b c d.c (\a b c d.d (\a b c d.a))
\x.<map (\k.numeral (int-add k (x +1 +1 (\_.+1) (\_.+1))) turn (\n e s w.n)) [], 5 turn (\n e s w.n), nested, nested x x, int-add nested +1>";
    let [expected, found] = [
        compiled_pure(text),
        compiled(text, Language::Lambda, OptLevel::O1),
    ]
    .map(|it| start(&it, options(Format::Lambda), 10_000));
    assert!(expected.1);
    assert_agrees(&expected, &found, text);
}

#[test]
fn equal_integers_are_equal_and_others_are_not_in_every_reader() {
    let term = |text: &str| format!("import std\n{text}").parse::<birb::Term>().unwrap();
    let options = RunOptions::default();
    for start in ["+5", "+0x7FFFFFFFFFFFFFFE", "-0x100000000000000000"] {
        let range = |count: &str| term(&format!("int-take {count} (iterate (int-add +1) {start})"));
        let (short, long) = (range("+40"), range("+41"));
        let written = short.normalise(&options).unwrap();
        assert!(short.compare(&written, &options).unwrap().is_none());
        assert!(short.compare(&long, &options).unwrap().is_some());
        let shifted = term(&format!(
            "map (int-add +2) (int-take +40 (iterate (int-add +1) {start}))"
        ));
        assert!(short.compare(&shifted, &options).unwrap().is_some());
        let bits = written.to_text(birb::Notation::Blc).unwrap().len() as u64;
        assert_eq!(short.measure(&options).unwrap().to_u64(), Some(bits));
    }
}
