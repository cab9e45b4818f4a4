//! The three commands, end to end.

use crate::support::{Folder, birb};

#[test]
fn compile_then_run() {
    let folder = Folder::new();
    folder.write("dove.birb", "🐧🐧");
    assert_eq!(folder.run(&["birbc", "dove.birb"]).ok(), "");
    assert_eq!(folder.files(), ["dove.birb", "dove.birbo"]);
    let ran = folder.run(&["birbvm", "dove.birbo"]);
    assert_eq!(
        (ran.err.clone(), ran.ok()),
        (String::new(), "🕊\n".to_owned())
    );
    for (format, expected) in [
        ("debruijn", "[[[[((3 2) (1 0))]]]]\n"),
        ("lambda", "\\a\\b\\c\\d.a b (c d)\n"),
        ("blc", "0000000001011111011100111010\n"),
    ] {
        assert_eq!(
            folder
                .feed(
                    &["birbvm", "-", "--format", format],
                    folder.read("dove.birbo")
                )
                .ok(),
            expected
        );
    }
    assert_eq!(
        folder.run(&["birbc", "dove.birb", "--emit", "asm"]).ok(),
        folder.run(&["birb", "disasm", "dove.birbo"]).ok()
    );
}

#[test]
fn the_ending_picks_the_language_and_the_language_the_format() {
    let folder = Folder::new();
    for (file, source, expected) in [
        ("a.lam", r"\x.x", "\\a.a\n"),
        ("a.BLC", "0010", "🐦\n"),
        ("a.blc8", " ", "🐦\n"),
        ("a.txt", "🐦", "🐦\n"),
        ("a.ois", "I", "^a.a\n"),
    ] {
        assert_eq!(
            folder.write(file, source).run(&["birb", "run", file]).ok(),
            expected
        );
    }
}

#[test]
fn the_wrong_kind_of_file_names_the_right_command() {
    let folder = Folder::new();
    folder
        .write("a.birb", "🐧🐧")
        .run(&["birbc", "a.birb"])
        .ok();
    folder
        .run(&["birbvm", "a.birb"])
        .fails(1, "compile it with `birbc`");
    folder
        .run(&["birbc", "a.birbo"])
        .fails(1, "run it with `birbvm`");
    folder
        .run(&["birb", "run", "a.birbo"])
        .fails(1, "run it with `birbvm`");
    folder
        .run(&["birbvm", "missing.birbo"])
        .fails(1, "missing.birbo: cannot read");
}

#[test]
fn birbc_never_overwrites_its_input() {
    let folder = Folder::new();
    folder.write("a.birb", "🐧🐧").write("b.birbo", "🐧🐧");
    std::fs::hard_link(folder.path("a.birb"), folder.path("link")).unwrap();
    for words in [
        &["birbc", "a.birb", "-o", "./a.birb"][..],
        &["birbc", "a.birb", "-o", "link"],
        &["birbc", "b.birbo"],
        &["birb", "draw", "a.birb", "-o", "a.birb"],
    ] {
        folder.run(words).fails(1, "would overwrite the input");
    }
    assert_eq!(
        [folder.read("a.birb"), folder.read("b.birbo")],
        ["🐧🐧".as_bytes(); 2]
    );
}

#[test]
fn a_failed_compilation_leaves_the_earlier_output() {
    let folder = Folder::new();
    folder
        .write("a.lam", "(")
        .write("a.birbo", "earlier")
        .run(&["birbc", "a.lam"])
        .fails(1, "a.lam: line 1");
    assert_eq!(folder.read("a.birbo"), b"earlier");
}

#[test]
fn bad_usage_is_status_2() {
    birb(&["run"]).fails(2, "FILE");
    birb(&["run", "-e", "🐦", "--max-memory", "lots"]).fails(2, "512M");
    birb(&["run", "-e", "🐦", "--timeout=-1"]).fails(2, "seconds");
    birb(&["run", "-e", "🐦", "-O2"]).fails(2, "possible values");
    birb(&["run", "-e", "🐦", "--show-result"]).fails(2, "Lazy Bird");
    birb(&["run", "-e", "i", "--lang", "lazybird", "--io", "bits"]).fails(2, "pure language");
    Folder::new().run(&["birbc", "-"]).fails(2, "-o");
}

#[test]
fn each_limit_is_status_3() {
    for level in ["-O0", "-O1"] {
        birb(&["run", level, "-e", "🦜🦜", "--max-steps", "1000"]).fails(3, "1000 steps");
        birb(&["run", level, "-e", "🦜🦜", "--timeout", "0.05"]).fails(3, "time limit");
    }
    birb(&["run", "-e", "🦤🐦"]).fails(3, "loops");
    birb(&["run", "-e", "🦤", "--format", "size"]).fails(3, "contains itself");
    assert!(
        birb(&["run", "-e", "🦤", "--max-steps", "100"])
            .fails(3, "steps")
            .out
            .starts_with("[(0 (0 (0 ")
    );
}

#[test]
fn the_memory_limit_covers_heap_stack_and_read_back() {
    for (source, format) in [
        (r"let grow = \x.grow (\z.z x) in grow a", "lambda"),
        (r"(\x.x x x) (\x.x x x)", "lambda"),
        (r"let deep = \x.deep x x in deep a", "lambda"),
        ("let left = f left a in left", "debruijn"),
        ("let right = f right in right", "debruijn"),
        ("let right = f right in right", "value"),
        (r"let wide = \x.x (wide (x x)) in wide", "size"),
    ] {
        birb(&[
            "run",
            "--lang",
            "lambda",
            "-e",
            source,
            "--format",
            format,
            "--max-memory",
            "4M",
        ])
        .fails(3, "--max-memory");
    }
}

#[test]
fn statistics_go_to_standard_error() {
    let ran = birb(&[
        "run",
        "--lang",
        "lambda",
        "-e",
        "6 10",
        "--format",
        "blc",
        "--stats",
        "--no-fusion",
    ]);
    let figure = |name: &str| -> f64 {
        ran.err
            .split(name)
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap()
    };
    assert!(figure("steps:") > 1e5 && figure("collections:") > 1.0 && figure("time:") > 0.0);
    assert!(figure("allocated:") > figure("peak heap:"));
    assert_eq!(ran.ok().len(), 5_000_007);
}

#[test]
fn completions_and_manual_pages_cover_the_commands() {
    assert!(birb(&["completions", "bash"]).ok().contains("transpile"));
    assert!(
        birb(&["completions", "zsh", "birbvm"])
            .ok()
            .contains("--max-memory")
    );
    let folder = Folder::new();
    folder.run(&["birb", "manpages", "."]).ok();
    for page in ["birb.1", "birbc.1", "birbvm.1", "birb-search-golf.1"] {
        assert!(
            String::from_utf8(folder.read(page))
                .unwrap()
                .contains(".SH SYNOPSIS")
        );
    }
}
