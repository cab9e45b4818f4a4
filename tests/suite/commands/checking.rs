//! `birb check`, `:type`, and the checker's note on a failed run.

use std::path::{Path, PathBuf};

use crate::support::{Folder, Ran, birb, birb_fed, path, read, seeds};

fn check(text: &str) -> Ran {
    Folder::new()
        .write("t.lam", text)
        .run(&["birb", "check", "t.lam"])
}

fn lambda_texts(folder: &Path, found: &mut Vec<PathBuf>) {
    for file in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        match file.extension() {
            Some(ending) if ending == "lam" => found.push(file),
            _ if file.is_dir() => lambda_texts(&file, found),
            _ => {}
        }
    }
}

#[test]
fn no_working_program_raises_an_alarm() {
    let mut files = Vec::new();
    for folder in ["samples", "benches/workloads", "tests/cases", "src/std"] {
        lambda_texts(path(folder).as_ref(), &mut files);
    }
    assert!(files.len() > 50);
    for file in files {
        let ran = birb(&["check", file.to_str().unwrap()]);
        assert_eq!(
            (ran.status, ran.out + &ran.err),
            (Some(0), String::new()),
            "{file:?}"
        );
    }
}

#[test]
fn tricks_that_work_raise_no_alarm() {
    for body in [
        r"main = map (\x.int-add x +1) (append [] (cons +1 0))",
        r#"main = [+1, "a"] \n rest.rest \text _.append (show-int n) text"#,
        "show <is-text, it> = is-text it (show-int it)\nmain = append (show <true, \"a\">) (show <false, +1>)",
        r"main = int-add (match [+1] nil (\x _.x)) (match [+2] id true)",
        r"main = append (take 4 '0') (drop 4 '7') \bit _.not bit",
        r"main = <length (\z.z 1 (\a b.b)), add (\f x.f x) (compose 2 3), if (\a b.b) 1 2, int-neg (\z m e o.o +0)>",
        "negate b yes no = b no yes\nmain = and (negate true) (negate false)",
        "data Bool = Yes | No\nmain = if Yes (case not No of Yes -> 1 | No -> 2) 3",
        r#"main = let twice f x = f (f x) in <twice (int-add +1) +0, twice (append "a") "">"#,
        r#"main = let l = (\a b f z.f a (f b z)) 'a' 'b' in <int-add +1 (l (\_.int-add +1) +0), length (l cons "")>"#,
        "size l = l (\\_.succ) 0\nitems l = l cons []\nboth l = <add 1 (size l), length (items l)>\nmain = both \\f z.f +1 z",
        r#"main = (\f.<show-int (f +1), length (f "a")>) (\x.x)"#,
        "mix a b = match a b \\x r.cons x (mix b r)\nmain = mix [+1] [\"a\"] \\n rest.append (show-int n) (head rest)",
        "turns f g list = match list [] \\x r.cons (f x) (turns g f r)\nmain = turns int-neg show-int [+1, +2] \\n rest.append (show-int n) (head rest)",
        r#"main = int-add +1 (<"a", +2, "c"> equal)"#,
        r"main = map-keys (map-insert +1 +2 <int-compare, true>)",
        r"main = not (int-compare +1 +2 true)",
        r#"main = show-int (int-nth +1 ["bob", +3, true])"#,
        r#"main = show-int (match [+1] "cannot happen" (\x _.x))"#,
        r#"main = foldr compose id [show-int, int-length, words] "a b""#,
        "get k l = find (\\e.text-eq? k (fst e)) nil snd l\nbob = [<\"age\", +3>, <\"admin\", true>]\nmain = if (get \"admin\" bob) (show-int (get \"age\" bob)) []",
        "data E = I n | Eq a b | If c t e\nev x = case x of I n -> n | Eq a b -> int-eq? (ev a) (ev b) | If c t e -> if (ev c) (ev t) (ev e)\nmain = show-int (ev (If (Eq (I +1) (I +1)) (I +2) (I +3)))",
        r"main = (\x.x x) (\again n.int-zero? n +0 (again again (int-sub n +1))) +3",
    ] {
        let text = format!("import std\n{body}");
        birb(&["run", "-e", &text, "--max-steps", "100000"]).ok();
        assert_eq!(check(&text).ok(), "", "{body}");
    }
}

#[test]
fn a_main_that_takes_no_text_is_not_given_one() {
    assert_eq!(
        check("import std\nmain n = show-int (int-add n +1)").ok(),
        ""
    );
}

#[test]
fn each_planted_mistake_is_found_on_its_line() {
    for row in read("tests/cases/mistakes/planted.tsv").lines().skip(1) {
        let [file, line, column, right, wrong] = Vec::from_iter(row.split('\t'))[..] else {
            panic!("{row}")
        };
        let [line, column] = [line, column].map(|it| it.parse::<usize>().unwrap());
        let mut lines = Vec::from_iter(
            read(&format!("tests/cases/mistakes/{file}"))
                .lines()
                .map(String::from),
        );
        assert!(lines[line - 1][column - 1..].starts_with(right));
        lines[line - 1].replace_range(column - 1..column - 1 + right.len(), wrong);
        let ran = check(&lines.join("\n"));
        assert!(
            ran.status == Some(4)
                && ran
                    .out
                    .starts_with(&format!("mistake: t.lam: line {line},")),
            "{row}\n{}",
            ran.out
        );
    }
}

#[test]
fn a_finding_says_what_was_wanted_and_what_was_found() {
    for (body, finding) in [
        (
            "main = map [1] succ",
            "`map` wants a function first, and this is a list",
        ),
        (
            "main = int-add +1 2",
            "column 19: `int-add` wants an integer second, and this is a numeral",
        ),
        (
            "main = take +2 [1]",
            "`take` wants a numeral first, and this is an integer",
        ),
        (
            "main = show-int (int-add +1)",
            "`show-int` wants an integer, and this is a function that still lacks an argument",
        ),
        (
            "main = digit? \"7\"",
            "`digit?` wants a byte, and this is a text",
        ),
        (
            "main = words 'a'",
            "`words` wants a text, and this is a byte",
        ),
        (
            "main = int-sum (words \"a\")",
            "this holds a text, where `int-sum` wants an integer",
        ),
        (
            "one = 1\nmain = int-neg one",
            "line 2, column 7: this is a numeral, where `int-neg` on line 3 wants an integer",
        ),
        (
            "main = (\\<a, b>.a) <1, 2, 3>",
            "a tuple of 3, where a pair is wanted",
        ),
        (
            "data A = X | Y n\nmain = case +1 of X -> 1 | Y n -> n",
            "this `case` wants a value of `A`, and this is an integer",
        ),
        (
            "data A = X | Y n\nmain = case Y 1 of X -> +1 | Y n -> int-neg n",
            "`Y` wants an integer, and this is a numeral",
        ),
        (
            "main input = int-length (lines input)",
            "this is an integer, where a text is wanted",
        ),
        (
            "go n l = match l n \\x r.go r (int-add n x)\nmain = go +0 [+1]",
            "line 2",
        ),
        (
            "half n = int-div n +2\nhalf 4 == +2",
            "line 3, column 6: `half` wants an integer",
        ),
        (
            "data A = X | Y n\nmain = case if true X of X -> 1 | Y n -> n",
            "this is a function that still lacks an argument",
        ),
        (
            "main = [3 2 (int-add +1) +0, int-mul 2 +3]",
            "`int-mul` wants an integer first",
        ),
        (
            "next n = int-add n +1\nmain = [next +1, next \"a\"]",
            "`next` wants an integer, and this is a text",
        ),
        (
            "main input = unwords [\"count:\", int-length input]",
            "this is an integer",
        ),
        (
            "main input = if (empty? input) \"none\" (int-length input)",
            "this is an integer",
        ),
        ("main = int-sum [+1, \"a\"]", "this is a text"),
        (
            "main = map-keys <+1, +2>",
            "`map-keys` wants a map, and this is a pair",
        ),
        (
            "data Bit = O | I\nmain = length (cons [O] I)",
            "this is a value of `Bit`",
        ),
        (
            "main = map-insert 1 +1 (map-empty int-compare)",
            "a numeral",
        ),
    ] {
        let ran = check(&format!("import std\n{body}"));
        assert!(
            ran.status == Some(4) && ran.out.lines().next().unwrap().contains(finding),
            "{body}\n{}",
            ran.out
        );
    }
}

#[test]
fn swapped_arguments_are_blamed_and_not_the_place_where_they_clash() {
    let program = |call: &str| {
        check(&format!(
            "import std
shift keys text = match text [] \\b rest.
  if (letter? b)
    (cons (int-to-byte (int-add (head keys) (byte-to-int b))) (shift (tail keys) rest))
    (cons b ({call}))
main input = shift (iterate id +1) input"
        ))
    };
    assert_eq!(program("shift keys rest").ok(), "");
    let out = program("shift rest keys").out;
    assert!(
        out.starts_with("mistake: t.lam: line 5,")
            && out.contains("are swapped")
            && out.matches("mistake:").count() == 1,
        "{out}"
    );
}

#[test]
fn a_mistake_in_a_module_is_placed_there_and_bad_input_is_status_1() {
    let folder = Folder::new();
    folder
        .write("m.lam", "import std\n\nnext n = int-add n 1")
        .write("t.lam", "import m\nnext +1");
    let ran = folder.run(&["birb", "check", "t.lam"]);
    assert!(
        ran.status == Some(4) && ran.out.starts_with("mistake: m.lam: line 3, column 20"),
        "{}",
        ran.out
    );
    check("f (").fails(1, "never closed");
    assert_eq!(check("import std\nmain = mpa id []").status, Some(4));
}

#[test]
fn a_run_is_never_refused_but_its_failure_gets_the_first_finding() {
    let text =
        "import std\nmain input = append \"ok\" (match input [] \\_ _.show-int (length input))";
    let run = |input: &str| {
        birb_fed(
            &["run", "-e", text, "--io", "bytes", "--max-steps", "99999"],
            input,
        )
    };
    assert_eq!(
        (run("").err, run("").ok()),
        (String::new(), "ok".to_owned())
    );
    let errors = run("abc").err;
    assert!(
        errors.starts_with("error: ")
            && errors.contains("line 2, column 56: `show-int` wants an integer"),
        "{errors}"
    );
}

#[test]
fn the_prompt_shows_types() {
    let rows = [
        ("map", "(a -> b) -> List a -> List b"),
        ("map show-int", "List Integer -> List Text"),
        ("size", "Tree -> Integer"),
        (r"\<a, b>.<b, not a>", "<Boolean, a> -> <a, Boolean>"),
        ("count", "List a -> Integer"),
        (
            r#"map-insert +1 "a" (map-empty int-compare)"#,
            "Map Integer Text",
        ),
        (r"\x.x x", "(… -> a) -> a"),
        ("undefined", "?"),
    ];
    let definitions = "import std\ndata Tree = Leaf | Node l r\nsize t = case t of Leaf -> +1 | Node l r -> int-add (size l) (size r)
count l = match l +0 \\_ r.int-add +1 (count r)\n";
    let session =
        definitions.to_owned() + &String::from_iter(rows.map(|row| format!(":type {}\n", row.0)));
    let printed = birb_fed(&["repl", "--lang", "lambda"], session).ok();
    assert_eq!(Vec::from_iter(printed.lines()), rows.map(|row| row.1));
}

/// Each of these would take exponential time, or overflow the stack, without the checker's limits.
#[test]
fn hostile_programs_are_checked_to_the_end() {
    let doubling = |name: &str, end: &str| {
        String::from_iter(
            (0..60).map(|nth| format!("{name}{} x = {name}{nth} ({name}{nth} x){end}", nth + 1)),
        )
    };
    for body in [
        format!("f0 x = <x, x>\n{}f60 +1", doubling("f", "\n")),
        format!("\\q.let g0 x = <q, x>; {}in g60 +1", doubling("g", "; ")),
        format!("{}+1{}", "int-neg (".repeat(100_000), ")".repeat(100_000)),
        format!("{}x", r"\x.x ".repeat(100_000)),
        format!("\\q.let {}in a", "a = id q; ".repeat(50_000)),
        format!("[{}]", "+1, ".repeat(100_000)),
        "9 9 9 9 (9 9) (2 2 2 2 2 2)".to_owned(),
        r"(\x.x x x) (\x.x x <x, x>)".to_owned(),
    ] {
        let ran = check(&format!("import std\nwrong = int-neg 1\n{body}"));
        assert_eq!(
            (ran.status, ran.out.matches("mistake:").count()),
            (Some(4), 1),
            "{}",
            &body[..20]
        );
    }
}

#[test]
fn random_texts_give_a_verdict_and_no_crash() {
    let words = [
        "x",
        "y",
        "+1",
        "2",
        "0",
        "'a'",
        "\"s\"",
        "nil",
        "true",
        "map",
        "foldr",
        "int-add",
        "match",
        "f",
        "A",
        "B",
        "map-insert",
        "map-empty",
    ];
    fn term(random: &mut fastrand::Rng, words: &[&str], size: u32) -> String {
        let Some(left) = random.choice(0..size) else {
            return random.choice(words).unwrap().to_string();
        };
        let (kind, a, b) = (
            random.u8(..9),
            term(random, words, left),
            term(random, words, size - 1 - left),
        );
        match kind {
            0 => format!("(\\x.{a} {b})"),
            1 => format!("(\\<x, y>.{a}) {b}"),
            2 => format!("<{a}, {b}>"),
            3 => format!("[{a}, {b}]"),
            4 => format!("(let y = {a} in {b})"),
            5 => format!("(case {a} of B x y -> {b} | _ -> x)"),
            _ => format!("({a} {b})"),
        }
    }
    let mut found = 0;
    for seed in seeds(150) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let [first, second] = [14, 6].map(|size| term(random, &words, size));
        let ran = check(&format!(
            "import std\ndata T = A | B l r\nf x y = {first}\nmain x y = f ({second})"
        ));
        assert!(
            matches!(ran.status, Some(0 | 4)),
            "{first}\n{second}\n{}",
            ran.err
        );
        found += usize::from(ran.status == Some(4));
    }
    assert!(found > 30);
}
