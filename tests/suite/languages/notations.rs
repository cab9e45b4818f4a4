//! The notations that people write, and reading back whatever we print.

use birb::{Format, Language};

use crate::support::reducer::{flock, random_flock};
use crate::support::{Folder, birb, birb_fed, read, reduce, seeds};

#[test]
fn the_cases_print_and_warn_as_listed() {
    let cases = read("tests/cases/notations.tsv");
    assert_eq!(cases.lines().count(), 26);
    for line in cases.lines().skip(1) {
        let [file, language, text, printed, message] = line.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{line}");
        };
        let folder = Folder::new();
        folder.write(file, text.replace(r"\n", "\n"));
        let mut words = vec!["birbc", file, "-o", "t.birbo"];
        if !language.is_empty() {
            words.extend(["--lang", language]);
        }
        let compiled = folder.run(&words);
        if printed == "error" {
            compiled.fails(1, message);
            continue;
        }
        assert!(compiled.err.contains(message), "{line}: {}", compiled.err);
        assert_eq!(compiled.err.is_empty(), message.is_empty(), "{line}");
        let ran = folder.run(&["birbvm", "t.birbo", "--format", "lambda"]);
        assert_eq!(ran.ok().trim_end(), printed);
    }
}

#[test]
fn whatever_is_printed_as_a_term_is_read_back() {
    let mut checked = 0;
    for seed in seeds(60) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 9);
        if flock(&birds).normal_form().is_none() {
            continue;
        }
        let program = String::from_iter(birds);
        let expected = reduce(&program, Language::Birb, Format::Blc);
        for (format, language) in [
            (Format::Birb, Language::DeBruijn),
            (Format::Debruijn, Language::DeBruijn),
            (Format::Lambda, Language::Lambda),
            (Format::Shared, Language::Lambda),
            (Format::Tromp, Language::DeBruijn1),
            (Format::Blc, Language::Blc),
        ] {
            let printed = reduce(&program, Language::Birb, format);
            assert_eq!(reduce(&printed, language, Format::Blc), expected);
        }
        for (notation, language) in [("ski", "ski"), ("jot", "ski"), ("blc8", "blc8")] {
            let converted = birb(&["convert", "-e", &program, "--to", notation]).bytes;
            let words = ["run", "-", "--lang", language, "--format", "blc"];
            assert_eq!(birb_fed(&words, converted).ok().trim_end(), expected);
        }
        checked += 1;
    }
    assert!(checked > 25);
}

#[test]
fn other_syntaxes_are_shown_ours() {
    let run = |language: &str, text: &str| birb(&["run", "--lang", language, "-e", text]);
    for text in ["x => x", "fun x -> x", "lambda x. x", "^x.x"] {
        run("lambda", text).fails(1, r"`\x.x`");
    }
    run("lazybird", "`KI").fails(1, "write `k`");
    assert!(run("oiseau", "True").err.contains("[True]"));
}

#[test]
fn deliberate_free_variables_get_no_warning() {
    for text in [
        r"let not = \b x y.b y x in not t n o",
        r"(\f.f hop) g",
        r"\list.cons x list",
    ] {
        assert_eq!(birb(&["run", "-e", text]).err, "");
    }
}

#[test]
fn the_packed_ending_is_known_and_text_stays_text() {
    let folder = Folder::new();
    folder
        .write("text.Blc", "0010")
        .write("packed.Blc", [0b0000_1100])
        .write("misnamed.blc", [0b0000_1100, 0xff]);
    assert_eq!(folder.run(&["birb", "run", "text.Blc"]).ok(), "🐦\n");
    assert_eq!(folder.run(&["birb", "run", "packed.Blc"]).ok(), "🐥\n");
    folder
        .run(&["birb", "run", "misnamed.blc"])
        .fails(1, "blc8");
}

#[test]
fn lazy_k_reads_and_writes_numerals_and_sets_the_status() {
    let run = |term: &str, input: &[u8]| {
        let folder = Folder::new();
        folder.write("t.lazy", birb(&["convert", "-e", term, "--to", "ski"]).ok());
        folder.run(&["birbc", "t.lazy"]).ok();
        folder.feed(&["birbvm", "t.birbo"], input)
    };
    let echoed = run(r"\input.input", b"\0a\xff");
    assert_eq!(
        (echoed.status, &echoed.bytes[..]),
        (Some(0), &b"\0a\xff"[..])
    );
    let ended = run(r"\input z.z 65 (\z.z 263 input)", b"");
    assert_eq!((ended.status, &ended.out[..]), (Some(7), "A"));
    run(r"\input z.z (\a b.a) input", b"").fails(1, "numeral");
}

#[test]
fn a_reading_can_be_asked_for() {
    let read_as = |reading: &str, term: &str| birb(&["run", "-e", term, "--as", reading]);
    assert_eq!(read_as("tuple,number", r"\z.z 1 0").ok(), "<1, 0>\n");
    assert_eq!(read_as("list", r"\z.z 1 0").ok(), "[1]\n");
    assert_eq!(read_as("number", r"\a b.b").ok(), "0\n");
    assert_eq!(read_as("boolean", r"\a b.b").ok(), "false\n");
    read_as("number", r"\a b.a").fails(1, "number");
}

#[test]
fn a_provable_loop_ends_unless_it_has_a_limit() {
    birb(&["run", "-e", "🦜🦜"]).fails(3, "loops");
    birb(&["run", "-e", "🦜🦜", "--max-steps", "80000000"]).fails(3, "--max-steps");
}

#[test]
fn each_help_has_an_example_of_its_own_command() {
    let commands = [
        "run",
        "reduce",
        "disasm",
        "transpile",
        "convert",
        "repl",
        "trace",
        "draw",
        "search",
    ];
    let lines = commands.map(|command| format!("birb {command}"));
    for line in lines.iter().map(String::as_str).chain(["birbc", "birbvm"]) {
        let words: Vec<&str> = line.split(' ').chain(["--help"]).collect();
        let help = Folder::new().run(&words).ok();
        let (_, examples) = help.split_once("Example").expect(line);
        assert!(examples.contains(line), "{help}");
    }
}
