//! Every sample does what it says.

use std::io::Read;

use crate::support::{Folder, birb, path, read};

fn fizzbuzz() -> String {
    let line = |n: u32| match (n % 3, n % 5) {
        (0, 0) => "FizzBuzz\n".to_owned(),
        (0, _) => "Fizz\n".to_owned(),
        (_, 0) => "Buzz\n".to_owned(),
        _ => format!("{n}\n"),
    };
    (1..=100).map(line).collect()
}

#[test]
fn the_samples_of_the_standard_library_run_as_text_and_as_birds_in_little_memory() {
    let numbers = (0..20_000_i64).map(|nth| nth * nth - 1_000_000);
    let sums = "1 + 2*3\n(10-4-3) * -20 / 7\n99999999999 * 99999999999\n1/(2-2)\n(1\n2 3\n";
    let results =
        "7\n-8\n9999999999800000000001\ndivision by zero\nexpected )\nexpected an operator\n";
    for (name, input, expected) in [
        ("fizzbuzz", String::new(), fizzbuzz()),
        (
            "sum",
            numbers.clone().map(|n| format!("{n}\r\n")).collect(),
            format!("{}\n", numbers.sum::<i64>()),
        ),
        (
            "wordcount",
            "to be or\tnot to  be, to\n".repeat(5000),
            "15000 to\n5000 be\n5000 be,\n5000 not\n5000 or\n".to_owned(),
        ),
        (
            "crc32",
            "123456789".repeat(30_000),
            format!(
                "{:08x}\n",
                crc32fast::hash("123456789".repeat(30_000).as_bytes())
            ),
        ),
        ("calculator", sums.repeat(500), results.repeat(500)),
    ] {
        let (folder, source) = (Folder::new(), path(&format!("samples/{name}.lam")));
        assert!(std::fs::read_to_string(&source).unwrap().lines().count() <= 34);
        folder
            .run(&["birb", "transpile", &source, "-o", "birds.birb"])
            .ok();
        for program in [&source, "birds.birb"] {
            let ran = folder.feed(
                &[
                    "birb",
                    "run",
                    program,
                    "--io",
                    "bytes",
                    "--max-memory",
                    "3M",
                ],
                &input,
            );
            assert_eq!(
                (&ran.err[..], &ran.out),
                ("", &expected),
                "{name} as {program}"
            );
        }
    }
}

#[test]
fn every_sample_has_its_output() {
    let (value, bytes) = (&["--format", "value"][..], &["--io", "bytes"][..]);
    let primes: String = (2..1000)
        .filter(|n| (2..*n).all(|d| n % d != 0))
        .map(|prime| format!("{prime}\n"))
        .collect();
    let oiseau = "Macro Defined.\n^ab.a\nMacro Defined.\n^ab.a\n^ab.a(a(a(a(ab))))\n^ab.a\nb\nS(KS)K\n^ab.a\ntick\ntick\ntick\n^ab.a\n";
    // With `true`, the output goes on for ever.
    let samples = [
        ("arithmetic.birb", value, "5\n", false),
        ("arithmetic.ois", &[], oiseau, false),
        ("birds.lzb", &[], "birds\n", false),
        ("booleans.birb", value, "0/false/[]\n", false),
        ("calculator.lam", bytes, "expected a number\n", false),
        ("crc32.lam", bytes, "c33fe85f\n", false),
        ("dove.txt", &["--lang", "birb0"], "🕊\n", false),
        ("eagle.birb", &["--format", "size"], "19915296\n", false),
        ("fizzbuzz.lam", bytes, &fizzbuzz(), false),
        ("hello.birb", bytes, "Hello, world!\n", false),
        ("hello.lam", bytes, "Hello, world!\n", false),
        ("pairs.birb", &[], "🦅\n", false),
        ("primes.birb", bytes, &primes, true),
        ("primes.lam", bytes, &primes, true),
        ("shout.birb", bytes, "\x02Z", false),
        ("shout.lam", bytes, "\x02Z", false),
        ("squares.lam", bytes, "0\n", false),
        ("sum.lam", bytes, "0\n", false),
        (
            "tally.lzb",
            &[],
            &format!("**\n{}\n", "*".repeat(122)),
            false,
        ),
        ("tuples.birb", value, "<🦉, 🦜, 🦅, 🦚>\n", false),
        ("tweet.lzb", &[], "tweet\ntweet\n", true),
        ("wordcount.lam", bytes, "1 \x02z\n", false),
    ];
    assert_eq!(
        std::fs::read_dir(path("samples")).unwrap().count(),
        samples.len()
    );
    let folder = Folder::new();
    folder.write("input", "\x02z");
    for (name, flags, expected, is_endless) in samples {
        let mut command =
            folder.command(&[&["birb", "run", &path(&format!("samples/{name}"))], flags].concat());
        let mut child = command
            .stdin(std::fs::File::open(folder.path("input")).unwrap())
            .spawn()
            .unwrap();
        let mut printed = String::new();
        let most = expected.len() as u64 + u64::from(!is_endless);
        child
            .stdout
            .take()
            .unwrap()
            .take(most)
            .read_to_string(&mut printed)
            .unwrap();
        assert_eq!(printed, expected, "{name}");
        assert!(child.wait().unwrap().success(), "{name}");
    }
}

#[test]
fn the_transpiled_samples_are_up_to_date() {
    for name in ["hello", "primes", "shout"] {
        assert!(
            read(&format!("samples/{name}.birb"))
                .ends_with(&birb(&["transpile", &path(&format!("samples/{name}.lam"))]).ok()),
            "{name}"
        );
    }
}
