//! The standard library: its examples, its page in the manual, and its results against Rust's.

use std::collections::BTreeMap;

use birb::{Format, IoMode, Language, OptLevel, Reading, RunOptions};

use crate::support::{Folder, compiled, options, output, path, read, seeds};

const INTRODUCTION: &str = "# The standard library

A [lambda text](lambda.md) that starts with the line `import std` can use everything on this page, and pays only for
what it uses. In the examples, `==` says that two terms have the same normal form, and single letters are free variables.
A [signature](checking.md#signatures) says what a function takes and gives.
A name that is marked with † gives way to a definition of that name in any other module, whatever the order of the imports.
The page is made from the comments in `src/std`.
";

/// A definition's first line up to its `=`, its comment, and its examples.
struct Entry {
    heading: String,
    comment: Vec<String>,
    signature: String,
    examples: Vec<String>,
    gives_way: bool,
}

/// Each part's introduction and public definitions.
fn parts() -> Vec<(String, Vec<Entry>)> {
    let index = read("src/std/std.lam");
    let part = |name: &str| {
        let (mut introduction, mut entries) = (String::new(), Vec::new());
        let mut gives_way = false;
        for paragraph in read(&format!("src/std/{name}.lam")).split("\n\n") {
            gives_way |= paragraph.starts_with("-- The names from here on give way");
            let comments = paragraph
                .lines()
                .map_while(|line| line.strip_prefix("--"))
                .map(|line| line.trim().to_owned());
            let (examples, comment): (Vec<String>, Vec<String>) =
                comments.partition(|line| line.starts_with("> "));
            let (signatures, comment): (Vec<String>, Vec<String>) =
                comment.into_iter().partition(|line| line.starts_with(": "));
            let headings = paragraph
                .lines()
                .filter(|line| line.starts_with(char::is_alphabetic));
            let public: Vec<&str> = headings
                .filter_map(|line| Some(line.split_once(" =")?.0))
                .collect();
            match public[..] {
                [] if paragraph.starts_with("-- # ") => {
                    introduction = format!("#{}\n", comment.join("\n"))
                }
                [] => assert!(examples.is_empty(), "{paragraph}"),
                [heading]
                    if !comment.is_empty() && !examples.is_empty() && signatures.len() == 1 =>
                {
                    let examples = examples.iter().map(|line| line[2..].to_owned()).collect();
                    entries.push(Entry {
                        heading: heading.to_owned(),
                        comment,
                        signature: signatures[0][2..].to_owned(),
                        examples,
                        gives_way,
                    });
                }
                _ => panic!("each needs a comment, a signature and an example: {paragraph}"),
            }
        }
        (introduction, entries)
    };
    index
        .lines()
        .filter_map(|line| line.strip_prefix("import "))
        .map(part)
        .collect()
}

#[test]
fn every_example_holds_and_fits_the_signatures() {
    let entries: Vec<Entry> = parts().into_iter().flat_map(|part| part.1).collect();
    let mut text = "import std\nnone = \\a.a\nsome a = <a>\n".to_owned();
    for Entry {
        heading, examples, ..
    } in &entries
    {
        for example in examples {
            assert!(
                example.contains(heading.split(' ').next().unwrap()),
                "{heading}: {example}"
            );
            text += &format!("{example}\n");
        }
    }
    let (folder, count) = (Folder::new(), text.matches(" == ").count());
    folder.write("t.lam", &text);
    assert!(count > 130);
    assert_eq!(
        folder.run(&["birb", "test", "t.lam"]).ok(),
        format!("{count} passed, 0 failed\n")
    );
    assert_eq!(folder.run(&["birb", "check", "t.lam"]).ok(), "");
}

/// A signature with too few or too many arrows would show here, since the type of a call is inferred.
#[test]
fn every_signature_is_read_as_it_is_written() {
    let entries: Vec<Entry> = parts().into_iter().flat_map(|part| part.1).collect();
    let lines = entries
        .iter()
        .map(|it| format!(":type id {}\n", it.heading.split(' ').next().unwrap()));
    let session = format!("import std\n{}", String::from_iter(lines));
    let printed = Folder::new()
        .feed(&["birb", "repl", "--lang", "lambda"], session)
        .ok();
    assert_eq!(printed.lines().count(), entries.len());
    let without_letters = |text: &str| {
        let words = text.split_inclusive([' ', ',', '(', ')', '<', '>']);
        String::from_iter(words.map(|word| word.trim_start_matches(char::is_lowercase)))
    };
    for (entry, found) in entries.iter().zip(printed.lines()) {
        assert_eq!(
            without_letters(found),
            without_letters(&entry.signature),
            "{}",
            entry.heading
        );
    }
}

#[test]
fn it_has_no_warning_and_no_free_variable() {
    let entries = parts().into_iter().flat_map(|part| part.1);
    let names: Vec<String> = entries
        .map(|entry| entry.heading.split(' ').next().unwrap().to_owned())
        .collect();
    let source = birb::parse(
        format!("import std\n{}", names.join(" ")).as_bytes(),
        Language::Lambda,
    )
    .unwrap();
    assert_eq!(source.warnings(), [""; 0]);
    source
        .into_term()
        .unwrap()
        .to_text(birb::Notation::Blc)
        .unwrap();
}

/// `BIRB_WRITE_DOCS=1` writes the page first.
#[test]
fn the_manual_has_its_comments() {
    let mut page = INTRODUCTION.to_owned();
    for (introduction, entries) in parts() {
        page += &format!(
            "\n{introduction}\n| definition | signature | what it is | example |\n| --- | --- | --- | --- |\n"
        );
        for Entry {
            heading,
            comment,
            signature,
            examples,
            gives_way,
        } in entries
        {
            let mark = if gives_way { " †" } else { "" };
            page += &format!(
                "| `{heading}`{mark} | `{signature}` | {} | `{}` |\n",
                comment.join(" "),
                examples.join("`, `")
            );
        }
    }
    if std::env::var_os("BIRB_WRITE_DOCS").is_some() {
        std::fs::write(path("docs/std.md"), &page).unwrap();
    }
    assert!(
        read("docs/std.md") == page,
        "run this test with BIRB_WRITE_DOCS=1"
    );
}

/// What the stream function `main` makes of the input.
fn filter(definitions: &str, input: &str) -> String {
    let mut options = RunOptions::default();
    options.io = Some(IoMode::Bytes);
    let (program, mut printed) = (
        compiled(
            format!("import std\n{definitions}"),
            Language::Lambda,
            OptLevel::O1,
        ),
        Vec::new(),
    );
    birb::run(&program, &options, input.as_bytes(), &mut printed).unwrap();
    String::from_utf8(printed).unwrap()
}

#[test]
fn integers_agree_with_rust() {
    let program = r#"
results a b = [int-add a b, int-sub a b, int-mul a b, int-div a b, int-mod a b, int-neg a, byte-to-int (int-to-byte a)]
answer a b = unwords (cons (int-compare a b "Less" "Equal" "Greater") (map show-int (results a b)))
main input = unlines (map (\line.map read-int (words line) \a rest.answer a (head rest)) (lines input))"#;
    let small = (-9..=9).flat_map(|a| (-9..=9).map(move |b| [a, b]));
    let large = seeds(400).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        [(); 2].map(|()| i128::from(random.i64(..) >> random.u32(..64)))
    });
    let pairs: Vec<[i128; 2]> = small.chain(large).collect();
    let printed = filter(
        program,
        &pairs
            .iter()
            .map(|[a, b]| format!("{a} {b:+04}\n"))
            .collect::<String>(),
    );
    assert_eq!(printed.lines().count(), pairs.len());
    for (line, [a, b]) in printed.lines().zip(pairs) {
        let (quotient, remainder) = (a.checked_div(b).unwrap_or(0), a.checked_rem(b).unwrap_or(a));
        assert_eq!(
            line,
            format!(
                "{:?} {} {} {} {quotient} {remainder} {} {}",
                a.cmp(&b),
                a + b,
                a - b,
                a * b,
                -a,
                a as u8
            )
        );
    }
}

#[test]
fn numerals_agree_with_rust() {
    let mut options = options(Format::Value);
    options.readings = vec![Reading::List, Reading::Number];
    for seed in seeds(60) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (m, n) = (random.u32(..1 << (seed % 6)), random.u32(..4));
        let text = format!(
            "import std\n(\\m n.[add m n, sub m n, mul m n, pow m n, div m n, mod m n, pred m, compare m n 0 1 2, numeral (int m)]) {m} {n}"
        );
        let (quotient, remainder) = (m.checked_div(n).unwrap_or(0), m.checked_rem(n).unwrap_or(m));
        let order = (m.cmp(&n) as i32 + 1) as u32;
        let expected = [
            m + n,
            m.saturating_sub(n),
            m * n,
            m.pow(n),
            quotient,
            remainder,
            m.saturating_sub(1),
            order,
            m,
        ];
        assert_eq!(
            output(&compiled(text, Language::Lambda, OptLevel::O1), &options).unwrap(),
            format!("{expected:?}")
        );
    }
}

#[test]
fn bytes_and_texts_agree_with_rust() {
    let classes = r#"main = map \byte.digit? byte 'd' (space? byte 's' (letter? byte (lower byte) (int-zero? (read-int [byte, '1']) '-' '+')))"#;
    let every: String = ('\0'..='\u{ff}').collect();
    let class = |byte: u8| match byte {
        b'0'..=b'9' => 'd',
        b' ' | 9..=13 => 's',
        b'+' | b'-' => '+',
        _ if byte.is_ascii_alphabetic() => byte.to_ascii_lowercase().into(),
        _ => '-',
    };
    assert_eq!(
        filter(classes, &every),
        String::from_iter(every.bytes().map(class))
    );
    let mut random = fastrand::Rng::with_seed(1);
    let text: String = (0..3000)
        .map(|_| random.choice(['a', 'b', 'c', ' ', '\n']).unwrap())
        .collect();
    let mut lines: Vec<String> = text
        .lines()
        .map(|line| Vec::from_iter(line.split_whitespace()).join(" ") + "\n")
        .collect();
    lines.sort_by_key(|line| line[..line.len().min(3) - 1].to_owned());
    let sorting = "main input = unlines (sort-by (\\a b.text-compare (take 2 a) (take 2 b)) (map (compose unwords words) (lines input)))";
    assert_eq!(filter(sorting, &text), lines.concat());
}

#[test]
fn maps_agree_with_rust_and_stay_balanced() {
    // `height` gives up unless each node's tilt is true, and its sides differ by at most one.
    let program = r#"
height tree then = tree (then 0) \tilt left _ right.height left \l.height right \r.
  tilt (eq? l (succ r)) (eq? l r) (eq? (succ l) r) (then (succ (tilt l l r))) "unbalanced"
show table = height (snd table) \_.unwords (map (\entry.entry \key value.append key value) (map-to-list table))
change table order = order \sign key.byte-eq? sign '-' (map-delete key table) (map-insert key [sign] table)
go table orders = match orders [] \order rest.let next = change table order in
  <append (map-lookup "m" "none" id next) (show next), go next rest>
main input = unlines (go (map-empty text-compare) (words input))"#;
    let (mut random, mut map) = (fastrand::Rng::with_seed(1), BTreeMap::new());
    let (mut orders, mut expected) = (String::new(), String::new());
    for nth in seeds(3000) {
        let (key, value) = (random.char('A'..='z'), random.digit(10));
        // It grows and shrinks in waves.
        if random.u64(..10) < [2, 9][nth as usize / 250 % 2] {
            map.remove(&key);
            orders += &format!("-{key} ");
        } else {
            map.insert(key, value);
            orders += &format!("{value}{key} ");
        }
        let entries: Vec<String> = map
            .iter()
            .map(|(key, value)| format!("{key}{value}"))
            .collect();
        expected += &format!(
            "{}{}\n",
            map.get(&'m').map_or("none".to_owned(), char::to_string),
            entries.join(" ")
        );
    }
    assert!(filter(program, &orders) == expected);
}
