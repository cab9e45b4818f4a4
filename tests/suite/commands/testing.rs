//! `birb test`.

use crate::support::Folder;

#[test]
fn each_failure_shows_its_line_and_both_values_and_hides_no_other_test() {
    let text = "import std\ndouble 2 == 4\ndouble n = add n n\nloop x = loop x\nloop 1 == 1\ngrow l = grow <1, l>\ngrow [] == []
double 2 ==\n  5\nlet x = \"\\u{1b}\" in append x x == \"b\"\nmain = double 3\nmain == 6";
    let folder = Folder::new();
    folder.write("t.lam", text);
    let ran = folder.run(&[
        "birb",
        "test",
        "t.lam",
        "--max-steps",
        "3000000",
        "--max-memory",
        "16M",
    ]);
    let reports = Vec::from_iter(ran.out.split("failed: ").skip(1));
    assert!(
        ran.status == Some(4)
            && ran.out.ends_with("2 passed, 4 failed\n")
            && !ran.out.contains('\u{1b}'),
        "{}",
        ran.out
    );
    for (report, parts) in reports.iter().zip([
        ["line 5", "limit of 3000000 steps", "right: 1\n"],
        ["line 7", "out of memory", "right: 0/false/[]"],
        ["line 8", "left:  4\n", "right: 5\n"],
        ["line 10", "differ", "right: \"b\""],
    ]) {
        assert!(parts.iter().all(|part| report.contains(part)), "{report}");
    }
    assert_eq!(
        folder
            .run(&["birb", "run", "t.lam", "--format", "value"])
            .ok(),
        "6\n"
    );
}

#[test]
fn only_the_named_files_tests_run_and_a_file_needs_some() {
    let folder = Folder::new();
    folder.write("m.lam", "id x = x\nid 1 == 2");
    folder.write("t.lam", "import m\nid 2 == 2");
    assert_eq!(
        folder.run(&["birb", "test", "t.lam"]).ok(),
        "1 passed, 0 failed\n"
    );
    assert_eq!(
        folder.run(&["birb", "test", "-e", "2 2 == 4"]).ok(),
        "1 passed, 0 failed\n"
    );
    folder
        .run(&["birb", "run", "t.lam"])
        .fails(1, "`birb test`");
    folder
        .run(&["birb", "test", "-e", "f x = x"])
        .fails(1, "no tests");
    folder
        .run(&["birb", "test", "-e", "f x = x\nf 1 =="])
        .fails(1, "line 2");
    folder
        .run(&["birb", "test", "-e", "🦢🐧"])
        .fails(2, "lambda text");
}
