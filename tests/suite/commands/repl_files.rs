//! Definitions at the prompt, and files that are loaded there.

use crate::support::{Folder, birb_fed};

fn typed(lines: &str) -> String {
    birb_fed(&["repl", "--lang", "lambda"], lines).ok()
}

#[test]
fn a_name_takes_its_first_definition_and_keeps_it() {
    assert_eq!(typed("a = b\nb = p\nb = q\na\n"), "p  -- a\n");
    assert_eq!(typed("f a\na = it\na\n"), "f a\nf a  -- a\n");
    let traced = typed("f x = g x\ng y = y y\n:trace f p\n");
    assert!(
        traced.contains("1  «g p»    -- definition of g"),
        "{traced}"
    );
}

#[test]
fn let_lines_define_and_a_let_over_lines_does_not() {
    let lines = ":format lambda\nlet a = p\nlet is-b? x =\n x a\nis-b? q\nlet c = r\nin c\nc\nlet d = r;\ne = d\nin e\nlet 0 = s\n0\n";
    assert_eq!(typed(lines), "q p\nr\nc\nr\ns\n");
}

#[test]
fn a_case_or_a_data_line_may_have_a_line_for_each_case() {
    let lines = "data S =\n  A\n  | B x\nf s = case s of\n  | A -> p\n-- a comment\n  | B x -> x\nf A\ncase B q of\n  A -> p\n  | B x -> x x";
    assert_eq!(typed(lines), "p\nq q\n");
}

#[test]
fn a_type_is_not_taken_from_a_newer_definition() {
    let lines = "x = +1\ny = x\n:type y\nx = \"a\"\n:type y\ndata S = A | B\nf s = case s of A -> 1 | B -> 2\ndata S = A | B | C\n:type f\n";
    assert_eq!(typed(lines), "Integer\n?\n?\n");
    let lines = "import std\nf x = int-add x +1\nx = 1\nx = 2\nimport std\n:type f\n";
    assert_eq!(typed(lines), "Integer -> Integer\n");
}

#[test]
fn numerals_are_labelled() {
    assert_eq!(
        typed("\\f x.f x\n:format value\n2 2\n"),
        "\\a\\b.a b  -- 1\n4\n"
    );
    assert!(typed("2 2 2 2\n").ends_with("-- 65536\n"));
}

#[test]
fn a_file_of_definitions_loads_in_any_order() {
    let folder = Folder::new();
    let text = "0 = \\z s.z\nmain = 9 9\neven? n = n 🐥 odd?\n\nodd? n =\n  n (\\a b.b) even?\nsucc n z s = s n\n";
    folder.write("lib.lam", text);
    let ran = folder.feed(
        &["birb", "repl", "lib.lam"],
        ":format value\neven? (succ 0)\nodd? (succ 0)\n0\n",
    );
    assert_eq!(
        (&ran.err[..], &ran.out[..]),
        ("", "0/false/[]\ntrue\ntrue\n")
    );
    folder.write("entries.lam", "a = b\nb = p\na\na == b\nc = a q\nc\n");
    let printed = folder.run(&["birb", "repl", "entries.lam"]).ok();
    assert_eq!(printed, "p  -- a, b\nequal\np q  -- c\n");
}

#[test]
fn loading_switches_the_language_and_leaves_a_long_result_out() {
    let folder = Folder::new();
    folder.write("big.lam", "let twice = 2; main = twice 100 in main");
    let printed = folder
        .feed(&["birb", "repl"], ":load big.lam\ntwice p q\n:size main\n")
        .ok();
    assert!(
        printed.starts_with("-- ") && printed.ends_with("`it`\np (p q)\n50006\n"),
        "{printed}"
    );
    let birds = folder
        .feed(&["birb", "repl", "big.lam", "--lang", "birb"], "🐥🐦\n")
        .ok();
    assert!(birds.contains("\n[🐦]"), "{birds}");
}

#[test]
fn reloading_forgets_what_is_gone_unless_the_file_is_wrong() {
    use std::io::{BufRead, BufReader, Write};
    let folder = Folder::new();
    folder.write("lib.lam", "a = b\nb = p\nold = q\n");
    let mut child = folder
        .command(&["birb", "repl", "lib.lam"])
        .spawn()
        .unwrap();
    let (mut input, mut output) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()).lines(),
    );
    let mut ask = |lines: &str| {
        writeln!(input, "{lines}\nsee a old mine").unwrap();
        output.next().unwrap().unwrap()
    };
    assert_eq!(ask("mine = m"), "see p q m");
    folder.write("lib.lam", "a = (\n");
    assert_eq!(ask(":reload"), "see p q m");
    folder.write("lib.lam", "a = b\nb = r\n");
    assert_eq!(ask(":reload"), "see r old m");
    drop(input);
    assert!(child.wait().unwrap().success());
    assert!(birb_fed(&["repl"], ":reload\n").err.contains("no file"));
}
