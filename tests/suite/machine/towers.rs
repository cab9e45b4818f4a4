//! Families of towers, in which no member may be much harder than its neighbours, and towers of towers.

use birb::{Format, Language, OptLevel, RunOptions, Term};
use num_bigint::BigUint;

use crate::machine::fusion::{random_layer, sizing};
use crate::support::reducer::random_term;
use crate::support::{LEVELS, birb, compiled, options, output, seeds};

fn within(steps: u64) -> RunOptions {
    let mut options = options(Format::Lambda);
    options.max_steps = Some(steps);
    options
}

/// A numeral as one applied to another, with its value.
fn random_count(random: &mut fastrand::Rng) -> (String, BigUint) {
    let base = if random.bool() {
        random.u32(2..8)
    } else {
        random.u32(8..130)
    };
    let height = random.u32(20..80);
    (format!("{height} {base}"), BigUint::from(base).pow(height))
}

fn names(width: usize, shift: usize) -> String {
    (0..width)
        .map(|nth| format!(" x{}", (nth + shift) % width))
        .collect()
}

#[test]
fn a_tuple_of_any_width_is_turned_in_few_steps() {
    let mut failures = Vec::new();
    for seed in seeds(120) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let ((count, value), width) = (
            random_count(random),
            2 + random.usize(..1 << (3 + seed % 6)),
        );
        let (fields, turned) = (names(width, 0), names(width, 1));
        let source = match seed / 6 % 2 {
            0 => format!(r"{count} (\p k.p (\{fields}.k{turned})) (\k.k{fields}) (\{fields}.x0)"),
            _ => format!(r"{count} (\s{fields}.s{turned}) (\{fields}.x0){fields}"),
        };
        let expected = format!("x{}", value % width);
        for level in LEVELS {
            let result = output(&compiled(&source, Language::Lambda, level), &within(STEPS));
            if result.as_ref().ok() != Some(&expected) {
                failures.push(format!(
                    "{count}, width {width}, kind {} at {level:?}: {:?}",
                    seed / 6 % 2,
                    result.is_ok()
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

/// Most towers here stand for more than 2¹⁰⁰ steps.
const STEPS: u64 = 4_000_000;

#[test]
fn a_layer_of_any_width_is_measured_in_few_steps() {
    let mut failures = Vec::new();
    for seed in seeds(120) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let ((count, value), width) = (random_count(random), 1 + random.usize(..1 << (seed % 6)));
        let lambdas = names(width, 0);
        // Each with the bits of one layer, and those that it adds to the index of the `f` inside all.
        let (layer, bits) = match seed / 6 % 3 {
            0 => (format!(r"\x{lambdas}.x"), 3 * width),
            1 => (format!(r"\x.f x{}", " f".repeat(width)), 4 + 4 * width),
            _ => (format!(r"\x{lambdas}.x0 x"), 4 * width + 3),
        };
        let (source, expected) = (
            format!(r"\f.{count} ({layer}) f"),
            (value * bits + 4_u8).to_string(),
        );
        for level in LEVELS {
            let program = compiled(&source, Language::Lambda, level);
            for options in sizing(STEPS) {
                let result = output(&program, &options);
                if result.as_ref().ok() != Some(&expected) {
                    failures.push(format!(
                        "{count}, width {width}, kind {} at {level:?} {:?}: {:?}",
                        seed / 6 % 3,
                        options.no_calculator,
                        result.is_ok()
                    ));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn numerals_are_compared_by_their_lengths_with_or_without_eta() {
    let mut failures = Vec::new();
    for seed in seeds(40) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (base, height) = (random.u32(2..11), random.u32(10..40));
        let term = |text: String| Term::parse(text, Language::Lambda).unwrap();
        let [tall, wide] = [(2 * height, base), (height, base * base)]
            .map(|(height, base)| format!("{height} {base}"));
        let mut options = within(STEPS);
        options.eta = seed % 2 == 0;
        let value = BigUint::from(base).pow(2 * height);
        let difference = |first: String, second: String| {
            term(first)
                .compare(&term(second), &options)
                .map(|found| found.map(|found| found.place))
        };
        let cases = [
            (difference(tall.clone(), wide.clone()), None),
            (
                difference(format!(r"\f x.f ({tall} f x)"), wide.clone()),
                Some(format!("body × 2, argument 1 × {value}")),
            ),
            (
                difference(
                    format!(r"\f x.{tall} f (\y.f x y)"),
                    format!(r"\f x.f ({wide} f x)"),
                ),
                (!options.eta).then(|| format!("body × 2, argument 1 × {value}")),
            ),
        ];
        for (nth, (found, expected)) in cases.into_iter().enumerate() {
            if found.as_ref().ok() != Some(&expected) {
                failures.push(format!(
                    "{tall}, case {nth}, eta {}: {found:?}",
                    options.eta
                ));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn towers_of_towers_get_a_size_at_once() {
    // The logarithms are 9⁹·log₂9 = 1.22809…e9, 3²⁷·log₂3 = 1.20862…e13, and 2⁶⁵⁵³⁶.
    for (source, bound) in [
        ("9 9 9", "2^1228000000"),
        ("3 3 3 3", "2^12086000000000"),
        ("2 2 2 2 2 2", "2^2^65535"),
        ("2 2 2 2 2 2 2 2", "2^2^2^2^65535"),
        (r"\f.9 9 9 (\x y.y x) f", "2^1228000000"),
        (r"\f.9 9 9 (\x.f x x) f", "2^2^1228000000"),
        (r"🐧 (9 9 9) (9 9 9)", "2^2456100000"),
        (r"🪽 🐧 (9 9 9) (9 9 9)", "2^1228000000"),
        (
            r"🦜 (🦜 (🦜 3))",
            "2^56927000000000000000000000000000000000000",
        ),
    ] {
        let birds = birb(&["transpile", "--lang", "lambda", "-e", source]).ok();
        for program in [
            compiled(source, Language::Lambda, OptLevel::O0),
            compiled(source, Language::Lambda, OptLevel::O1),
            compiled(birds, Language::Birb, OptLevel::O1),
        ] {
            let error = output(&program, &sizing(30_000)[0])
                .unwrap_err()
                .to_string();
            assert!(
                error.contains(&format!("over {bound} bits")),
                "{source}: {error}"
            );
        }
    }
    let bits = (BigUint::from(5_u8) << 65536_u32) + 6_u8;
    let program = compiled("2 2 2 2 2", Language::Lambda, OptLevel::O1);
    assert_eq!(
        output(&program, &sizing(30_000)[0]).unwrap(),
        bits.to_string()
    );
}

#[test]
fn the_calculator_agrees_with_the_machine() {
    let mut calculated = 0;
    for seed in seeds(3000) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let number = |random: &mut fastrand::Rng| {
            random
                .choice(["2", "3", "7", "9", "(2 3)", "(3 2)", "23"])
                .unwrap()
        };
        let (source, language) = match seed % 3 {
            0 => (random_term(random, 40, 0).blc(), Language::Blc),
            _ => {
                let [inner, outer] = [(); 2]
                    .map(|()| format!(r"{} (\x.{})", number(random), random_layer(random, 3, 0)));
                let start = random.choice(["g", "🐦", "(f g)", "2", "🐥"]).unwrap();
                let rest = random.choice(["", "f", "2", "🐥 g", "f g 🐦"]).unwrap();
                (
                    format!(
                        r"(\f g.{outer} ({inner} {start}) {rest}) {}",
                        random
                            .choice(["", "", "🐥", "2", "🐦", r"(\a b.b a)"])
                            .unwrap()
                    ),
                    Language::Lambda,
                )
            }
        };
        let program = compiled(&source, language, LEVELS[seed as usize / 3 % 2]);
        let [first, machine] = sizing(20_000);
        let mut printed = Vec::new();
        let outcome = birb::run(&program, &first, std::io::empty(), &mut printed);
        if outcome.is_ok_and(|outcome| outcome.stats.steps == 0) {
            match output(&program, &machine) {
                Ok(bits) => assert_eq!(printed, format!("{bits}\n").as_bytes(), "{source}"),
                Err(error) => {
                    assert_eq!(error.kind(), birb::ErrorKind::Limit, "{source}");
                    continue;
                }
            }
            calculated += 1;
        }
    }
    assert!(calculated > 1500, "only {calculated} were calculated");
}

#[test]
fn optimising_loses_no_tower() {
    const COUNTS: [&str; 7] = ["9 9", "100000", "64 2", "5 5 2", "1000 3", "3 3 3", "20 7"];
    let generated = seeds(300).map(|seed| {
        let random = &mut fastrand::Rng::with_seed(seed);
        let layer = random_layer(random, 3, 0).replace(['f', 'g'], "x");
        let start = random.choice(["", "0", "2", "🐦"]).unwrap();
        format!(r"{} (\x.{layer}) {start}", random.choice(COUNTS).unwrap())
    });
    let mut measured = 0;
    for source in [r"9 9 (\t.t t)", r"100000 (\x z.z x x) 0"]
        .map(String::from)
        .into_iter()
        .chain(generated)
    {
        let size = |level: OptLevel| match output(
            &compiled(&source, Language::Lambda, level),
            &sizing(200_000)[0],
        ) {
            Err(error) if error.to_string().contains("too large a number") => {
                Some("a bound".to_owned())
            }
            result => result.ok(),
        };
        if let Some(plain) = size(OptLevel::O0) {
            assert!(size(OptLevel::O1) == Some(plain), "{source}");
            measured += 1;
        }
    }
    assert!(measured > 200, "only {measured} were measured");
}

#[test]
fn the_calculator_has_no_holes_between_two_powers_that_it_answers() {
    for exponent in [2_600_000_u32, 2_800_000, 3_000_000, 3_200_000] {
        let size = Term::parse(format!("{exponent} 2"), Language::Lambda)
            .unwrap()
            .measure(&RunOptions::default());
        assert!(size.unwrap().is_exact(), "{exponent}");
    }
}
