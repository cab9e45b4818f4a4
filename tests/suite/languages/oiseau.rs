//! Oiseau, from files and in the REPL.

use crate::support::{Folder, Ran, birb, birb_fed, read};

/// What is typed, and what is printed.
fn transcript() -> (String, String) {
    let text = read("tests/cases/oiseau.txt");
    let typed = text
        .split_inclusive('\n')
        .filter_map(|line| line.strip_prefix("> "))
        .collect();
    (
        typed,
        text.split_inclusive('\n')
            .filter(|line| !line.starts_with("> "))
            .collect(),
    )
}

fn oiseau(source: &str) -> Ran {
    birb(&["run", "--lang", "oiseau", "-e", source])
}

#[test]
fn the_transcript_passes_through_both_commands() {
    let (typed, printed) = transcript();
    let folder = Folder::new();
    folder.write("all.ois", typed);
    for level in ["-O0", "-O1"] {
        folder.run(&["birbc", "all.ois", level]).ok();
        assert_eq!(folder.run(&["birbvm", "all.birbo"]).ok(), printed);
    }
}

#[test]
fn the_transcript_passes_in_the_repl() {
    let (typed, printed) = transcript();
    assert_eq!(birb_fed(&["repl", "--lang", "oiseau"], typed).ok(), printed);
}

#[test]
fn the_repl_does_not_write_out_a_macro_to_define_it() {
    let doublings: String = (0..40)
        .map(|number| format!("M{} = [M{number}][M{number}]\n", number + 1))
        .collect();
    let typed = format!("M0 = ^x.x\n{doublings}[M2]\n");
    assert_eq!(
        birb_fed(&["repl", "--lang", "oiseau"], typed).ok(),
        "Macro Defined.\n^ab.a\n".repeat(41) + "^a.a\n"
    );
}

#[test]
fn the_repl_places_a_free_variable_in_an_earlier_macro() {
    let outcome = birb_fed(&["repl", "--lang", "oiseau"], "M = ^x.y\n``M I\n");
    assert!(
        outcome.err.contains("`y` at line 1, column 8"),
        "{}",
        outcome.err
    );
}

#[test]
fn names_go_on_after_z() {
    let variables: String = (0..28).map(|number| format!("x{number}")).collect();
    assert_eq!(
        oiseau(&format!("^{variables}.x27 a1 c")).ok(),
        "^abdefghijklmnopqrstuvwxyza2a3a4.a4a1c\n"
    );
}

#[test]
fn a_macro_never_captures() {
    assert_eq!(
        oiseau("M = x\n^x.M x").ok(),
        "Macro Defined.\n^ab.a\n^a.xa\n"
    );
}

#[test]
fn lists_nest_and_numbers_are_large() {
    assert_eq!(
        oiseau("[Car]([Car][[[[a]] b]])\n[[]] == F\n300 I x").ok(),
        "a\n^ab.a\nx\n"
    );
}

#[test]
fn evaluation_does_not_enter_lambdas() {
    assert_eq!(
        oiseau("`^x.<no>y\n``^x.<no>y\n``K I y").ok(),
        "^ab.a\n".repeat(3)
    );
}

#[test]
fn reaching_a_free_variable_is_an_error_with_its_place() {
    assert_eq!(
        oiseau("I\n`<first>K I y")
            .fails(1, "`y` at line 2, column 13")
            .out,
        "^a.a\nfirst\n"
    );
    oiseau("``I z I").fails(1, "`z` at line 1, column 5");
}

#[test]
fn what_has_no_normal_form_prints_no_result() {
    assert_eq!(
        birb(&[
            "run",
            "--lang",
            "oiseau",
            "-e",
            "(^x.xx)(^x.xx)",
            "--max-steps",
            "1000"
        ])
        .fails(3, "steps")
        .out,
        ""
    );
}
