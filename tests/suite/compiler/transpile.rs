//! `birb transpile` and `birb convert`.

use birb::{Format, Language, OptLevel, Route, Term};

use crate::machine::random::assert_normal_form;
use crate::support::reducer::{flock, normalising_terms};
use crate::support::{BIRDS, Folder, birb, birb_fed, compiled, options, path, read, reduce};

fn transpiled(blc: &str, route: &str) -> String {
    birb_fed(&["transpile", "-", "--route", route], blc).ok()
}

#[test]
fn all_routes_keep_the_normal_form() {
    let mut checked_plainly = 0;
    for (term, normal) in normalising_terms(250) {
        let compact = transpiled(&term.blc(), "compact");
        let birds: Vec<char> = compact.trim_end().chars().collect();
        assert!(birds.iter().all(|bird| BIRDS.contains(bird)));
        if birds.len() < 100
            && let Some(plainly) = flock(&birds).normal_form()
        {
            assert_eq!(plainly, normal, "{compact}");
            checked_plainly += 1;
        }
        assert_normal_form(&compact, Language::Birb, &normal.blc());
        // The library builds its table of short flocks once, where each command would build it again.
        let source = birb::Term::parse(term.blc(), Language::Blc).unwrap();
        let shortest = source.transpile(birb::Route::Shortest).unwrap();
        if shortest != compact.trim_end() {
            assert_normal_form(&shortest, Language::Birb, &normal.blc());
        }
        if term.blc().len() < 200 {
            assert_normal_form(
                &transpiled(&term.blc(), "jot"),
                Language::Birb,
                &normal.blc(),
            );
        }
    }
    assert!(checked_plainly > 100);
}

#[test]
fn no_route_takes_an_eta_step() {
    for blc in ["00000111010", "0000010111011010", "000110000111010"] {
        for route in ["compact", "shortest", "jot"] {
            assert_eq!(
                reduce(&transpiled(blc, route), Language::Birb, Format::Blc),
                blc
            );
        }
    }
}

#[test]
fn numerals_stay_themselves() {
    for number in (1..40)
        .chain([81, 97, 1000, 65_537])
        .map(|number| number.to_string())
    {
        let birds = birb(&["transpile", "--lang", "lambda", "-e", &number]).ok();
        assert_eq!(reduce(&birds, Language::Birb, Format::Value), number);
        assert!(birds.chars().count() < 100);
    }
}

#[test]
fn flocks_are_short() {
    let five_to_the_fifth = transpiled("01000110100000011100111001110011100111010", "compact");
    assert!(five_to_the_fifth.trim_end().chars().count() <= 40);
    assert_eq!(
        reduce(&five_to_the_fifth, Language::Birb, Format::Value),
        "3125"
    );
    // The reference transpiler takes 62,661 birds.
    assert!(
        birb(&["transpile", &path("benches/workloads/queens.lam")])
            .ok()
            .chars()
            .count()
            < 62_661 / 25
    );
}

#[test]
fn our_birds_take_about_the_steps_of_their_source() {
    for name in ["interp", "life", "regex", "sequent"] {
        let source = read(&format!("benches/workloads/programs/{name}.lam"));
        let term: Term = source.parse().unwrap();
        let [birds, shortest] =
            [Route::Compact, Route::Shortest].map(|route| term.transpile(route).unwrap());
        assert!(4 * birds.len() <= 5 * shortest.len(), "{name}");
        let [(written, answer), (transpiled, again)] =
            [(&source, Language::Lambda), (&birds, Language::Birb)].map(|(text, language)| {
                let (program, mut printed) = (compiled(text, language, OptLevel::O1), Vec::new());
                let outcome = birb::run(
                    &program,
                    &options(Format::Blc),
                    std::io::empty(),
                    &mut printed,
                );
                (outcome.unwrap().stats.steps, printed)
            });
        assert_eq!(answer, again);
        assert!(
            10 * transpiled <= 11 * written,
            "{name}: {transpiled} against {written}"
        );
    }
}

#[test]
fn repeated_data_in_a_large_flock_stays_the_same() {
    // The first has too few nodes for its repeats to be named.
    for length in [1500, 3000] {
        let items: Vec<String> = (0..length)
            .map(|nth| format!("{:?}", char::from(b'a' + (nth * nth % 23) as u8)))
            .collect();
        let term: Term = format!("[{}]", items.join(", ")).parse().unwrap();
        let birds = term.transpile(Route::Compact).unwrap();
        let expected = format!("\"{}\"", items.concat().replace('\'', ""));
        assert_eq!(reduce(&birds, Language::Birb, Format::Value), expected);
    }
}

#[test]
fn each_notation_writes_the_same_term() {
    let converted = |to: &str| {
        birb(&[
            "convert",
            "--lang",
            "lambda",
            "-e",
            r"(\x y.y x) (\z.z)",
            "--to",
            to,
        ])
    };
    assert_eq!(converted("lambda").ok(), "(\\a\\b.b a) (\\a.a)\n");
    assert_eq!(converted("blc").ok(), "01000001101100010\n");
    assert_eq!(converted("blc8").bytes, [0b0100_0001, 0b1011_0001, 0]);
    assert_eq!(converted("ski").ok(), "S(K(SI))KI\n");
    assert_eq!(converted("lazybird").ok(), "```s`k`siki\n");
    assert_eq!(
        birb(&["convert", "-e", "🦢🐥", "--to", "jot"]).ok(),
        "11111100011100\n"
    );
}

#[test]
fn converted_terms_parse_back() {
    let folder = Folder::new();
    for (term, _) in normalising_terms(30) {
        folder.write("term.blc", term.blc());
        for (notation, file) in [("lambda", "again.lam"), ("blc8", "again.blc8")] {
            folder.write(
                file,
                folder
                    .run(&["birb", "convert", "term.blc", "--to", notation])
                    .bytes,
            );
            assert_eq!(
                folder.run(&["birb", "convert", file, "--to", "blc"]).ok(),
                term.blc() + "\n"
            );
        }
    }
}

#[test]
fn what_cannot_be_translated_is_refused() {
    birb(&["transpile", "--lang", "lambda", "-e", r"(\x\y.y) oops"]).fails(1, "`oops`");
    birb(&["convert", "--lang", "lambda", "-e", "oops", "--to", "jot"]).fails(1, "`oops`");
    birb(&["transpile", "--lang", "lazybird", "-e", "i"]).fails(2, "pure language");
    birb(&["transpile", "-e", "00101"]).fails(1, "data follows the term");
}
