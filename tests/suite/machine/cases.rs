//! The fixed cases and workloads.

use birb::{Format, Language, OptLevel};
use sha2::{Digest, Sha256};

use crate::machine::random::assert_normal_form;
use crate::support::{LEVELS, birb, birb_fed, compiled, options, output, read, reduce};

fn rows(file: &str) -> Vec<Vec<String>> {
    read(file)
        .lines()
        .skip(1)
        .map(|line| line.split('\t').map(str::to_owned).collect())
        .collect()
}

#[test]
fn birb_cases_print_what_the_reference_prints() {
    let rows = rows("tests/cases/birb.tsv");
    assert_eq!(rows.len(), 241);
    for row in rows {
        assert_eq!(
            birb_fed(&["reduce", "-"], &row[0]).ok(),
            format!("input: {}\nreduced: {}\n", row[1], row[2])
        );
        let unoptimised = compiled(&row[0], Language::Birb, OptLevel::O0);
        assert_eq!(
            output(&unoptimised, &options(Format::Birb)).unwrap(),
            row[2]
        );
    }
}

#[test]
fn lambda_cases_have_their_normal_forms() {
    let rows = rows("tests/cases/lambda.tsv");
    assert_eq!(rows.len(), 13);
    for row in rows {
        assert_normal_form(&row[1], Language::Lambda, &row[2]);
    }
}

/// The slowest workloads are left to the benchmark, which checks them all.
#[test]
fn workloads_have_their_answers() {
    let rows = rows("benches/workloads/expected.tsv");
    for name in ["eagle", "hello", "power7", "queens"] {
        let row = rows.iter().find(|row| row[0] == name).unwrap();
        let programs = if name == "eagle" {
            LEVELS
                .map(|level| compiled(read("benches/workloads/eagle.birb"), Language::Birb, level))
        } else {
            let source = read(&format!("benches/workloads/{name}.lam"));
            let bulky = birb_fed(
                &["transpile", "-", "--lang", "lambda", "--route", "jot"],
                &source,
            )
            .ok();
            [
                compiled(source, Language::Lambda, OptLevel::O0),
                compiled(bulky, Language::Birb, OptLevel::O1),
            ]
        };
        for program in programs {
            let digest = Sha256::digest(output(&program, &options(Format::Blc)).unwrap() + "\n");
            assert_eq!(
                digest
                    .iter()
                    .map(|byte| format!("{byte:02x}"))
                    .collect::<String>(),
                row[3],
                "{name}"
            );
        }
    }
}

#[test]
fn the_first_dialect_has_its_own_birds() {
    let endless = "[[[(0 (((2 1) (2 1)) 0))]]]";
    for (program, result) in [
        ("🪶🦜", "🦚"),
        ("🦢🐦", "🦉"),
        ("🦢🦆🦆", "🐦"),
        ("🦢🐦🐦", "🐔"),
        ("🦜🦜", "🕊"),
        ("🦜🐤", endless),
        ("🦆🐧🐣", "🐧"),
    ] {
        for level in LEVELS {
            assert_eq!(
                output(
                    &compiled(program, Language::Birb0, level),
                    &options(Format::Birb)
                )
                .unwrap(),
                result
            );
        }
    }
    let looping = birb(&[
        "reduce",
        "--lang",
        "birb0",
        "-e",
        "🐔🐔",
        "--max-steps",
        "1000",
    ])
    .fails(3, "steps");
    assert!(looping.out.starts_with("input: 🐣\n"));
}

#[test]
fn lambda_text_has_the_documented_syntax() {
    for (source, result) in [
        (r"\x y.x", r"\a\b.a"),
        (r"\x y", r"\a.y"),
        (r"\x x x", r"\a.a a"),
        ("λx'.λ_ x'", r"\a\b.a"),
        ("let 2 = a; b = 2 2; in b -- comment", "a a"),
        ("let a = x; b = a; a = y in a b", "y x"),
        ("f let a = x in a a", "f (x x)"),
        ("🐥 x y z", "x z"),
        ("🕊️ 🐦", r"\a\b\c.a (b c)"),
        ("02", r"\a\b.a (a b)"),
        (r"(\x\y.x y) a b1 (\z.a)", r"a b1 (\b.a)"),
    ] {
        assert_eq!(
            reduce(source, Language::Lambda, Format::Lambda),
            result,
            "{source}"
        );
    }
}
