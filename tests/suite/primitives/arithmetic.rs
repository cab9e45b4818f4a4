//! Results against Rust's own arithmetic. The operands are read at run time, so that the compiler computes nothing.

use birb::{Language, Notation, OptLevel, Program, Route, RunOptions, Term};
use fastrand::Rng;
use num_bigint::{BigInt, Sign};

use super::{filter, off, with_std};
use crate::support::{MODES, compiled, in_mode, read, seeds};

/// The line that a program must print for two numbers.
type Row = fn(&BigInt, &BigInt) -> String;

/// Near a power of two at which a representation changes, near a power of ten at which `show-int` splits, or else of any length up to 300 bits.
fn awkward(random: &mut Rng) -> BigInt {
    let magnitude = match random.u8(..8) {
        0 => BigInt::from(random.u8(..4)),
        1 => BigInt::from_bytes_le(
            Sign::Plus,
            &Vec::from_iter((0..random.usize(..38)).map(|_| random.u8(..))),
        ),
        2 => BigInt::from(10).pow(9 * random.u32(1..9)) + random.i8(-1..2),
        _ => {
            (BigInt::from(1)
                << random
                    .choice([31, 32, 62, 63, 63, 64, 126, 127, 128])
                    .unwrap())
                + random.i8(-2..3)
        }
    };
    if random.bool() { magnitude } else { -magnitude }
}

fn pairs(count: u64) -> Vec<[BigInt; 2]> {
    let pair = |seed: u64| {
        let random = &mut Rng::with_seed(seed);
        [awkward(random), awkward(random)]
    };
    seeds(count).map(pair).collect()
}

fn lines(pairs: &[[BigInt; 2]], row: impl Fn(&BigInt, &BigInt) -> String) -> String {
    pairs.iter().map(|[a, b]| row(a, b) + "\n").collect()
}

fn released_row(a: &BigInt, b: &BigInt) -> String {
    let (q, r) = if *b == BigInt::ZERO {
        (BigInt::ZERO, a.clone())
    } else {
        (a / b, a % b)
    };
    let [is_zero, is_equal, is_less] = [*a == BigInt::ZERO, a == b, a < b].map(u8::from);
    let (order, byte) = (
        ["<", "=", ">"][(a.cmp(b) as i8 + 1) as usize],
        a & BigInt::from(255),
    );
    format!(
        "{} {} {} {q} {r} {} {is_zero} {is_equal} {is_less} {order} {byte} {}",
        a + b,
        a - b,
        a * b,
        -a,
        &q + &r
    )
}

/// Returns how many primitives the program has.
fn assert_right(program: &Program, options: &RunOptions, pairs: &[[BigInt; 2]], row: Row) -> u64 {
    let (printed, stats) =
        filter(program, options, &lines(pairs, |a, b| format!("{a} {b}"))).unwrap();
    assert_eq!(printed.lines().count(), pairs.len());
    for (line, [a, b]) in printed.lines().zip(pairs) {
        assert_eq!(line, row(a, b), "{a} {b}");
    }
    stats.primitives
}

fn assert_right_in_every_mode(program: &Program, row: Row) {
    let mut options = RunOptions::default();
    assert!(assert_right(program, &options, &pairs(1500), row) > 0);
    for &mode in MODES {
        assert_right(program, &in_mode(&options, mode), &pairs(120), row);
    }
    options.switches = off();
    assert_eq!(assert_right(program, &options, &pairs(40), row), 0);
}

#[test]
fn sums_products_quotients_and_comparisons_are_right() {
    let program = compiled(
        read("tests/cases/integers/released.lam"),
        Language::Lambda,
        OptLevel::O1,
    );
    assert_right_in_every_mode(&program, released_row);
}

const BITS: &str = r"bit b = b '1' '0'
row a b = let count = int-mod b +70 in unwords (
  <[bit (int-le? a b), bit (int-gt? a b), bit (int-ge? a b), bit (int-ne? a b), bit (int-even? a), bit (int-negative? a)],
  <show-hex a, map show-int [int-and a b, int-or a b, int-xor a b, int-not a, int-shift-left a count, int-shift-right a count,
    int-min a b, int-max a b, int-abs a, int-pow a (int-mod b +4), read-hex (show-hex a),
    int-div a +8, int-div a -1, int-mod a +10, int-shift-left a +5, int-mul a -3, int-add a +4294967296]>>)
rows numbers = match numbers nil \a rest.rest \b rest.<row a b, rows rest>
main input = unlines (rows (map read-int (words input)))";

fn bits_row(a: &BigInt, b: &BigInt) -> String {
    let [count, exponent] = [70, 4].map(|bound: u8| u32::try_from(b % bound).unwrap_or(0));
    let tests = [
        a <= b,
        a > b,
        a >= b,
        a != b,
        !a.bit(0),
        a.sign() == Sign::Minus,
    ];
    let numbers = [
        a & b,
        a | b,
        a ^ b,
        !a,
        a << count,
        a >> count,
        a.min(b).clone(),
        a.max(b).clone(),
        a.magnitude().clone().into(),
        a.pow(exponent),
        a.clone(),
        a / 8,
        -a,
        a % 10,
        a << 5,
        a * -3,
        a + (1_i64 << 32),
    ];
    let tests = String::from_iter(tests.map(|test| if test { '1' } else { '0' }));
    format!(
        "{tests} {a:x} {}",
        numbers.map(|number| number.to_string()).join(" ")
    )
}

#[test]
fn bits_shifts_and_powers_are_right() {
    assert_right_in_every_mode(&with_std(BITS), bits_row);
}

#[test]
fn every_notation_and_route_keeps_the_primitives() {
    let released = read("tests/cases/integers/released.lam");
    let rows: [(String, Row); 2] = [
        (released, released_row),
        (format!("import std\n{BITS}"), bits_row),
    ];
    for (text, row) in rows {
        let term: Term = text.parse().unwrap();
        let birds = [Route::Compact, Route::Shortest, Route::Jot]
            .map(|route| (term.transpile(route).unwrap(), Language::Birb));
        let others = [
            (term.to_text(Notation::Blc).unwrap(), Language::Blc),
            (term.to_text(Notation::Ski).unwrap(), Language::Ski),
        ];
        let input = lines(&pairs(100), |a, b| format!("{a} {b}"));
        let steps = |program: &Program| {
            filter(program, &RunOptions::default(), &input)
                .unwrap()
                .1
                .steps
        };
        let plain = compiled(&text, Language::Lambda, OptLevel::O1);
        for (source, language) in birds.into_iter().chain(others) {
            let program = compiled(&source, language, OptLevel::O1);
            assert!(assert_right(&program, &RunOptions::default(), &pairs(100), row) >= 10);
            // A definition that was missed would take tens of times the steps.
            assert!(
                steps(&program) < 3 * steps(&plain),
                "{language:?} of {} bytes",
                source.len()
            );
        }
    }
}

#[test]
fn birds_from_the_release_before_primitives_get_them() {
    let program = compiled(
        read("tests/cases/integers/released.birb"),
        Language::Birb,
        OptLevel::O1,
    );
    assert!(assert_right(&program, &RunOptions::default(), &pairs(100), released_row) >= 12);
}

/// The machine recognises the library by its words, so any change to them would make such files slow.
#[test]
fn an_earlier_bytecode_file_keeps_its_primitives() {
    let file = std::fs::read(crate::support::path("tests/cases/integers/total.birbo")).unwrap();
    let program = Program::from_bytes(&file).unwrap();
    let (printed, stats) = filter(&program, &RunOptions::default(), "1000").unwrap();
    assert_eq!((printed.as_str(), stats.primitives), ("500500\n", 9));
}

/// These are longer than the pieces into which a product and a quotient are cut, and than what any sum may copy.
#[test]
fn huge_numbers_are_right() {
    let program = with_std(
        r"main input = map read-int (words input) \m rest.rest \n _.
            let a = int-pow -3 m; b = int-pow +7 n; digest = \x.show-int (int-mod x +1000000007)
            in unwords (map digest [int-mul a b, int-div a b, int-mod a b, int-add a +1, int-mul +4 a, int-sub +5 b, int-xor a b,
              int-shift-right a +3, int-shift-left b +2, int-div (int-mul b +12345) b, int-div (int-sub (int-mul b +99) +1) b])",
    );
    for (m, n) in [
        (2583_u32, 1459_u32),
        (2586, 1460),
        (400_001, 60_000),
        (300_000, 160_000),
        (900_001, 40),
        (11, 5000),
    ] {
        let (a, b) = (BigInt::from(-3).pow(m), BigInt::from(7).pow(n));
        let results = [
            &a * &b,
            &a / &b,
            &a % &b,
            &a + 1,
            &a * 4,
            5 - &b,
            &a ^ &b,
            &a >> 3,
            &b << 2,
            12345.into(),
            98.into(),
        ];
        let expected = results
            .map(|result: BigInt| (result % 1_000_000_007_i32).to_string())
            .join(" ");
        assert_eq!(
            filter(&program, &RunOptions::default(), &format!("{m} {n}"))
                .unwrap()
                .0,
            expected,
            "{m} {n}"
        );
    }
}

/// An expression over `a`, `b` and `c`, with its value. It has shared parts, branches, and calls that are not inlined.
fn expression(random: &mut Rng, size: u32, scope: &mut Vec<(String, BigInt)>) -> (String, BigInt) {
    if size == 0 {
        let constant = awkward(random) >> random.choice([0, 60, 300]).unwrap();
        return match random.u8(..4) {
            0 => (format!("{constant:+}"), constant),
            _ => scope[random.usize(..scope.len())].clone(),
        };
    }
    let (kind, left) = (random.u8(..12), random.u32(..size));
    let (first, x) = expression(random, left, scope);
    let name = format!("v{}", scope.len());
    scope.push((
        if kind < 9 {
            first.clone()
        } else {
            name.clone()
        },
        x.clone(),
    ));
    let (second, y) = expression(random, size - 1 - left, scope);
    scope.pop();
    let call = |function: &str, value: BigInt| (format!("({function} {first} {second})"), value);
    match kind {
        0 | 1 => call("int-add", &x + y),
        2 => call("int-sub", &x - y),
        3 => call("int-mul", &x * y),
        4 => call("int-mod", if y == BigInt::ZERO { x } else { x % y }),
        5 => call("int-xor", &x ^ y),
        6 => call("int-min", x.min(y)),
        7 => call("int-and", &x & y),
        8 => call("(later +2)", &x + y + 2),
        9 => (format!(r"(int-force {first} \{name}.{second})"), y),
        10 => (format!("(let {name} = {first} in {second})"), y),
        _ => (
            format!("(let {name} = {first} in int-sum [{name}, {second}])"),
            x + y,
        ),
    }
}

#[test]
fn nested_expressions_are_right_however_they_are_linked() {
    for seed in seeds(100) {
        let (mut text, mut input, mut expected) = (String::new(), String::new(), String::new());
        for row in 0..12 {
            let numbers = &mut Rng::with_seed(seed * 100 + row);
            let mut scope = Vec::from_iter(["a", "b", "c"].map(|name| {
                (
                    name.to_owned(),
                    awkward(numbers) >> [0, 58, 120][row as usize % 3],
                )
            }));
            input += &format!("{} {} {}\n", scope[0].1, scope[1].1, scope[2].1);
            let value;
            (text, value) = expression(&mut Rng::with_seed(seed), 2 + seed as u32 % 14, &mut scope);
            expected += &format!("{value}\n");
        }
        let program = with_std(&format!(
            r"later n x y = int-zero? n (int-add x y) (later (int-sub n +1) (int-add x +1) y)
main input = unlines (map (\line.map read-int (words line) \a rest.rest \b rest.rest \c _.show-int {text}) (lines input))"
        ));
        // Translating everything at once is slow, so the other modes take turns.
        for mode in [MODES[0], MODES[1 + seed as usize % (MODES.len() - 1)]] {
            let printed = filter(&program, &in_mode(&RunOptions::default(), mode), &input)
                .unwrap()
                .0;
            assert_eq!(printed, expected, "seed {seed}, {mode:?}: {text}");
        }
    }
}
