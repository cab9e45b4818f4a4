//! The `.birbo` file and its verifier.

use birb::{Format, Language, OptLevel, Program, RunOptions};

use crate::support::{Folder, MODES, compiled, in_mode, options, output, path, read, seeds};

const HEADER: usize = 24;

/// A whole file around `payload`, built from the specification alone.
fn sealed(payload: &[u8]) -> Vec<u8> {
    let (checksum, length) = (
        crc32fast::hash(payload).to_le_bytes(),
        (payload.len() as u64).to_le_bytes(),
    );
    [
        &b"\x89BIRBO\r\n"[..],
        &1_u32.to_le_bytes(),
        &checksum,
        &length,
        payload,
    ]
    .concat()
}

/// A Birb program with no texts, which normalises block 0 of `code`.
fn file_of(code: &[u32]) -> Vec<u8> {
    let words = [&[0, 0, 0, 1, 0, 0, 0, 0, 0, 4 * code.len() as u32, 0], code].concat();
    sealed(
        &words
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect::<Vec<u8>>(),
    )
}

fn refusal(file: &[u8]) -> String {
    Program::from_bytes(file).unwrap_err().to_string()
}

#[test]
fn code_written_by_hand_runs() {
    // The thunk enters λa b.b a, which is no bird.
    let program = Program::from_bytes(&file_of(&[1, 0, 10, 3, 0, 0, 2, 9, 2, 10, 4])).unwrap();
    assert_eq!(
        output(&program, &options(Format::Birb)).unwrap(),
        "[[(0 1)]]"
    );
}

#[test]
fn each_rule_of_the_verifier_refuses() {
    for (code, cause) in [
        (&[1, 0, 99][..], "word 2: unknown opcode (opcode 99)"),
        (&[1, 0, 10], "ends inside"),
        (&[1, 0, 8, 0, u32::MAX], "ends inside"),
        (&[1, 0, 9, 0], "does not end"),
        (&[10, 0], "outside any block"),
        (&[1, 0, 1, 0, 10, 0], "begins before"),
        (
            &[1, 0, 10, 0, 0, 0, 0, 10, 0],
            "count out of range: 0 arguments",
        ),
        (
            &[1, u32::MAX, 10, 0],
            "count out of range: 4294967295 captures",
        ),
        (
            &[1, 0, 10, 0, 3, 0, 0xD800, 10, 0],
            "0xD800 is not a character",
        ),
        (&[1, 0, 10, 0, 5, 0], "no such text"),
        (&[1, 0, 10, 2], "slot %1 holds nothing yet"),
        (&[1, 0, 8, 1, 1, 2, 10, 0, 1, 1, 10, 2], "holds nothing yet"),
        (&[1, 0, 10, 3], "no such block: @1"),
        (&[1, 0, 10, 1], "block @0 is not a global"),
        (&[1, 0, 8, 1, 0, 10, 2, 7], "cannot be made"),
        (
            &[1, 0, 8, 0, 1, 0, 10, 2],
            "operands (1) do not match the captures of block @0 (0)",
        ),
        (&[1, 1, 10, 2], "without captures"),
        (&[], "without captures"),
    ] {
        assert!(
            refusal(&file_of(code)).contains(cause),
            "{code:?}: {}",
            refusal(&file_of(code))
        );
    }
}

#[test]
fn a_truncated_damaged_or_newer_file_is_refused_with_the_cause() {
    let file = compiled("🦢🐧🐦", Language::Birb, OptLevel::O0).to_bytes();
    for length in 0..file.len() {
        assert!(refusal(&file[..length]).contains("truncated"));
    }
    let flipped = |at: usize| {
        let mut file = file.clone();
        file[at] ^= 2;
        refusal(&file)
    };
    assert!((HEADER..file.len()).all(|at| flipped(at).contains("checksum")));
    assert!(flipped(1).contains("magic") && flipped(8).contains("version 3, newer"));
    assert!(refusal(&[&file[..], b"x"].concat()).contains("longer"));
    assert!(refusal(&sealed(&[&file[HEADER..], b"x"].concat())).contains("after its code"));
    assert!(refusal(&sealed(&[&[0; 4][..], &[0xFF; 16]].concat())).contains("do not decode"));
}

/// Debug assertions check every access that the machine makes, so a hole in the verifier panics here.
#[test]
fn mutated_files_are_refused_or_run_safely() {
    let originals = [
        compiled(
            read("benches/workloads/tak.lam"),
            Language::Lambda,
            OptLevel::O1,
        ),
        compiled(
            read("samples/arithmetic.birb"),
            Language::Birb,
            OptLevel::O0,
        ),
        compiled("``s`.a^x`xp`m`k^y`yr", Language::LazyBird, OptLevel::O0),
        compiled(
            read("samples/arithmetic.ois"),
            Language::Oiseau,
            OptLevel::O1,
        ),
        compiled(
            "import std\nmap (\\n.int-div (int-mul n n) (int-sub n +9)) (int-take +4 (iterate (int-mul +99999) -7))",
            Language::Lambda,
            OptLevel::O1,
        ),
    ];
    let (mut refused, mut ran) = (0, 0);
    for seed in seeds(7500) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut payload = originals[seed as usize % originals.len()]
            .to_bytes()
            .split_off(HEADER);
        for _ in 0..random.usize(1..3) {
            // The code comes last, so words are aligned from the end.
            // A change to the primitives' library, which comes first, would only turn them off.
            let words = if payload.len() > 5000 && random.bool() {
                250
            } else {
                payload.len() / 4
            };
            let at = payload.len() - 4 * random.usize(1..=words);
            let word = if random.u8(..10) == 0 {
                random.u32(..)
            } else {
                random.u32(..12)
            };
            payload[at..at + 4].copy_from_slice(&word.to_le_bytes());
        }
        let Ok(program) = Program::from_bytes(&sealed(&payload)) else {
            refused += 1;
            continue;
        };
        let mut options = in_mode(&RunOptions::default(), MODES[random.usize(..MODES.len())]);
        (options.max_steps, options.max_memory) = (Some(1000), Some(64 << 20));
        options.show_result = program.language() == Language::LazyBird;
        options.format = random
            .choice([
                None,
                Some(Format::Size),
                Some(Format::Shared),
                Some(Format::Value),
            ])
            .flatten()
            .filter(|_| !options.show_result);
        let _ = birb::run(&program, &options, &b"abc"[..], std::io::sink());
        assert!(program.disassemble().starts_with("language"));
        ran += 1;
    }
    assert!(refused > 1000 && ran > 500, "{refused} refused, {ran} ran");
}

#[test]
fn the_same_source_gives_the_same_bytes() {
    let folder = Folder::new();
    for source in [
        "samples/primes.birb",
        "samples/arithmetic.ois",
        "samples/tally.lzb",
    ]
    .map(path)
    {
        let [first, second] = [(); 2].map(|()| folder.run(&["birbc", &source, "-o", "-"]).bytes);
        assert!(first == second && Program::from_bytes(&first).unwrap().to_bytes() == first);
    }
}

/// These files were written with format version 1. They must never be regenerated.
#[test]
fn files_of_format_version_1_still_run() {
    for (name, flags, input, expected) in [
        ("arithmetic", &[][..], "", "[[(1 (1 (1 (1 (1 0)))))]]\n"),
        ("dove", &[], "", "🕊\n"),
        ("free", &[], "", "\\a.x a\n"),
        ("shout", &["--io", "bytes"], "owl", "OWL"),
        ("bits", &["--io", "bits"], "1", "101"),
        ("bytes", &["--io", "bytes"], "!", "hi!"),
        ("tally", &[], "\x02\x01", "**\n*\n"),
        (
            "statements",
            &[],
            "",
            "Macro Defined.\n^ab.a\n^a.a\n^ab.a\nhi\n^ab.a\nK\n^ab.a\n",
        ),
    ] {
        let file = path(&format!("tests/fixtures/v1/{name}.birbo"));
        assert_eq!(
            Folder::new()
                .feed(&[&["birbvm", &file], flags].concat(), input)
                .ok(),
            expected
        );
    }
}
