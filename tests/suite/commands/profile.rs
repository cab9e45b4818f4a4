//! `birb run --profile`.

use crate::support::{Folder, Ran, birb, birb_fed, path};

fn profile(text: &str, flags: &[&str]) -> Ran {
    Folder::new()
        .write("t.lam", text)
        .run(&[&["birb", "run", "t.lam", "--profile"], flags].concat())
}

/// The steps in the row with this label, and its percentages of the steps, the allocation and the heap.
#[track_caller]
fn row(table: &str, label: &str) -> (u64, [u32; 3]) {
    let line = table
        .lines()
        .find(|line| line.ends_with(&format!("  {label}")));
    let line = line.unwrap_or_else(|| panic!("no {label} in\n{table}"));
    (
        line[..12].trim().parse().unwrap(),
        [13, 31, 49].map(|at| line[at..at + 3].trim().parse().unwrap_or(0)),
    )
}

#[test]
fn steps_are_counted_where_they_are_taken() {
    let text = "succ n z s = s n\nzero z s = z\n\nslow n = n a slow\nquick n =\n  let walk m = m b walk in walk n\n<slow (90000 succ zero), quick (10000 succ zero)>";
    for level in ["-O0", "-O1"] {
        let ran = profile(text, &[level, "--no-fusion", "--stats"]);
        assert_eq!(ran.out, "\\c.c a b\n");
        let [slow, walk] =
            ["slow, line 4", "quick.walk, line 6"].map(|label| row(&ran.err, label).0);
        assert!(
            slow > 90_000 && (8 * walk..10 * walk).contains(&slow),
            "{}",
            ran.err
        );
        assert!(
            ran.err
                .contains(&format!("steps: {}\n", row(&ran.err, "(in all)").0)),
            "{}",
            ran.err
        );
    }
}

/// The share of the steps, the calls and the callers in the second table's row for this definition.
#[track_caller]
fn total(table: &str, name: &str) -> (u32, Option<u64>, String) {
    let mut lines = table
        .split_once("with all that it calls")
        .unwrap()
        .1
        .lines();
    let line = lines.find(|line| line.contains(&format!("  {name}, line")));
    let line = line.unwrap_or_else(|| panic!("no {name} in\n{table}"));
    let callers = line.split_once("; called by ").map_or("", |it| it.1);
    (
        line[13..16].trim().parse().unwrap(),
        line[36..53].trim().parse().ok(),
        callers.to_owned(),
    )
}

#[test]
fn a_definition_is_charged_for_what_it_calls_and_its_calls_are_counted() {
    let text = "import std
fib n = int-lt? n +2 n (int-add (fib (int-sub n +1)) (fib (int-sub n +2)))
long list = int-length (append list list)
short list = int-length (append (take 3 list) [])
one n = int-add n +1
often list = int-sum (map one list)
table = int-range +1 +30000
unused x = x
main = [fib +10, long table, short table, often (int-take +90 table), one (head table)]";
    for level in ["-O0", "-O1"] {
        let ran = profile(text, &[level, "--no-fusion", "--format", "value"]);
        assert_eq!(ran.out, "[+55, +60000, +3, +4185, +2]\n");
        let [main, fib, long, short, one, table] =
            ["main", "fib", "long", "short", "one", "table"].map(|name| total(&ran.err, name));
        assert!(
            main.0 == 100 && long.0 > 10 && short.0 == 0 && table.0 > 5 && table.1.is_none(),
            "{}",
            ran.err
        );
        assert_eq!(
            (fib.1, fib.2.as_str(), one.1, one.2.as_str()),
            (Some(177), "main", Some(91), "often 99%, main 1%"),
            "{}",
            ran.err
        );
        assert!(!ran.err.contains("unused"));
        let is_estimate = |name: &str| {
            let row = ran
                .err
                .lines()
                .rfind(|it| it.contains(&format!("  {name}, line")));
            row.unwrap().trim_start().starts_with('~')
        };
        assert_eq!(
            ["often", "fib", "main"].map(is_estimate),
            [true, false, false],
            "{}",
            ran.err
        );
    }
}

#[test]
fn all_rows_can_be_shown() {
    let small = String::from_iter((0..30).map(|nth| format!("f{nth} x = f{} x\n", nth + 1)));
    let text = format!("{small}f30 n = n a f30\nsucc n z s = s n\nf0 (9000 succ (\\z s.z))");
    let folder = Folder::new();
    folder.write("t.lam", text);
    let [top, all] =
        ["--profile", "--profile=all"].map(|flag| folder.run(&["birb", "run", flag, "t.lam"]).err);
    assert!(
        top.contains("more definitions") && !all.contains(" more"),
        "{top}{all}"
    );
    assert_eq!(all.matches("  f29, line 30").count(), 2, "{all}");
}

#[test]
fn the_holder_of_the_heap_is_named() {
    let text = "import std\nagain text = map lower text\nmain input = append (drop-while letter? input) (again input)";
    let folder = Folder::new();
    let ran = folder.write("t.lam", text).feed(
        &["birb", "run", "t.lam", "--profile", "--io", "bytes"],
        "A".repeat(50_000),
    );
    assert_eq!(ran.out, "a".repeat(50_000));
    let [steps, _, held] = row(&ran.err, "main, line 3").1;
    assert!(steps == 0 && held > 90, "{}", ran.err);
    folder.write("t.lam", "import std\nmain input = append input input");
    let ran = folder.feed(
        &["birb", "run", "t.lam", "--profile", "--io", "bytes"],
        "A".repeat(50_000),
    );
    assert!(
        row(&ran.err, "append, line 70 of std/lists.lam").1[2] > 90,
        "{}",
        ran.err
    );
    let piling = "import std\nkeep n = keep <n, n>\nkeep 0";
    let ran = profile(piling, &["--max-memory", "16M"]).fails(3, "out of memory");
    assert!(
        row(&ran.err, "keep, line 2")
            .1
            .iter()
            .all(|share| *share > 90),
        "{}",
        ran.err
    );
}

#[test]
fn an_endless_loop_names_itself() {
    for (text, flags, cause) in [
        (
            "id x = x\nspin x = spin (id x)\nmain = spin id",
            &["--max-steps", "100000"][..],
            "limit",
        ),
        (
            "id x = x\nspin x = spin x\nmain = spin id",
            &["--timeout", "0.2"],
            "limit",
        ),
        ("main = spin p\nspin = spin", &["--max-steps", "100000"], ""),
    ] {
        let ran = profile(text, flags).fails(3, cause);
        assert!(ran.err.contains("spin, line 2"), "{}", ran.err);
    }
}

#[cfg(unix)]
#[test]
fn it_is_printed_at_ctrl_c_even_while_input_is_awaited() {
    use std::io::Read;
    for rest in ["(spin input)", "(map lower input)"] {
        let folder = Folder::new();
        folder.write(
            "t.lam",
            format!("import std\nspin x = spin x\nmain input = append \"a\" {rest}"),
        );
        let mut child = folder
            .command(&["birb", "run", "t.lam", "--profile", "--io", "bytes"])
            .spawn()
            .unwrap();
        let _open = child.stdin.take();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        folder
            .run(&["sh", "-c", &format!("kill -INT {}", child.id())])
            .ok();
        let told = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert!(
            told.ends_with("(in all)\ninterrupted\n")
                && told.contains("spin, line 2") == rest.contains("spin"),
            "{told}"
        );
    }
}

#[test]
fn it_changes_no_result_and_needs_names() {
    let words = [
        "run",
        &path("samples/calculator.lam"),
        "--io",
        "bytes",
        "--profile",
    ];
    assert_eq!(birb_fed(&words, "6 * (3 + 4)\n").ok(), "42\n");
    assert_eq!(
        profile("main = 64 2 🦩 🐥 🐦 🦤", &["--format", "birb"]).ok(),
        "🐦\n"
    );
    birb(&["run", "-e", "🐦", "--profile"]).fails(2, "lambda text");
}
