//! The REPL from a pipe, traces and diagrams.

use crate::support::reducer::{flock, random_flock};
use crate::support::{EAGLE, Folder, birb, birb_fed, path, reduce, seeds};

#[test]
fn the_repl_keeps_definitions_across_languages_and_mistakes() {
    let lines = "two = 🦢🐧🐦\n:format value\n:parrot: two\n:lang lambda\n(\nit two\nnot = \\b.b 0 🐥\nnot 0\n\
                 ones = \\z.z 1 ones\nones 0 0 🐥\n:nonsense\n:lang lazybird\nhi = `.h.i\n`{hi}k\n`{it}s\n:quit\ni\n";
    let ran = birb_fed(&["repl"], lines);
    assert!(
        ran.err.contains("line 5, column 1") && ran.err.contains("unknown command `:nonsense`"),
        "{}",
        ran.err
    );
    assert_eq!(ran.ok(), "4\n16\ntrue\n1\nhi\n=> k\n=> `ks\n");
}

#[test]
fn the_repl_loads_programs_and_lists_of_definitions() {
    let folder = Folder::new();
    folder
        .write("lib.lam", "let two = 2; square = two in square 3")
        .write("list.lam", "-- mine\ncube = 3;\n")
        .write("m.ois", "M = ^x.xx");
    let lines = ":format value\n:load lib.lam\n:load list.lam\nsquare (cube two)\nsquare 1\n:defs\n:lang oiseau\n:load m.ois\nM 2\n[it] 2\n";
    let expected = "9\n64\n1\ncube = 3\nit = \\a\\b.a b\nsquare = two\ntwo = 2\nMacro Defined.\n^ab.a\n4\n16\n";
    assert_eq!(
        folder
            .feed(&["birb", "repl", "--lang", "lambda"], lines)
            .ok(),
        expected
    );
}

#[test]
fn the_repl_compares_measures_and_names() {
    let folder = Folder::new();
    folder.write("lib.lam", "two = \\f x.f (f x)\n");
    let lines = "add m n = \\f x.\n m f (n f x)\nadd 1 1\nadd 1 1 == two\n1 == two\n:size 2 3\n:trace two g\n\
                 :as tuple,number\n\\z.z 1 0\n:draw \\x.x x\n:time \\z.z 1 0\n";
    let ran = folder.feed(&["birb", "repl", "lib.lam"], lines);
    let expected = "\\a\\b.a (a b)  -- two, 2\nequal\ndifferent\nwhere: body × 2, argument 1\nfirst: b\nsecond: a with 1 argument\n51\n   0  «two g»    -- definition of two\n   1  \\x.g (g x)\n\
                    <1, 0>\n▀█▀▀▀█▀\n █▀▀▀▀\n ▀\n";
    assert!(ran.out.starts_with(expected), "{ran:?}");
    assert!((ran.out + &ran.err).contains("steps: "));
}

#[test]
fn the_repl_cuts_long_results_and_advises() {
    let ran = birb_fed(
        &["repl"],
        "help\nquit\n\\x.x\n:kestrel::I:\n:lang lambda\n100000\n",
    );
    for advice in [":help", ":quit", ":lang lambda"] {
        assert!(ran.err.contains(advice), "{}", ran.err);
    }
    assert!(ran.out.starts_with("[🐦]  -- 0\n") && ran.out.len() < 2000);
    assert!((ran.out + &ran.err).contains("500006 bits"));
}

#[test]
fn the_repl_lists_the_birds() {
    let table = birb_fed(&["repl"], ":birds").ok();
    assert_eq!(table.lines().count(), 15);
    assert!(table.contains("kestrel"));
    assert!(
        table.starts_with("🦉  :owl:") && table.lines().next().unwrap().ends_with(r"\a\b.b (a b)")
    );
}

#[test]
fn a_trace_ends_at_the_normal_form() {
    let mut checked = 0;
    for seed in seeds(120) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 9);
        if flock(&birds).normal_form().is_some() {
            let program = String::from_iter(birds);
            let trace = birb(&["trace", "-e", &program, "--max-steps", "1000"]).ok();
            assert!(
                trace.ends_with(&format!(
                    "normal form: {}\n",
                    reduce(&program, birb::Language::Birb, birb::Format::Birb)
                )),
                "{trace}"
            );
            checked += 1;
        }
    }
    assert!(checked > 50);
}

#[test]
fn a_trace_marks_each_redex_and_names_its_rule() {
    let traced = |language: &str, source: &str| {
        birb_fed(&["trace", "--lang", language, "-e", source], "\x01").ok()
    };
    assert_eq!(
        traced("lambda", r"\f.f ((\x.x) f) f"),
        "   0  \\f.f «((\\x.x) f)» f    -- beta\n   1  \\f.f f f\n"
    );
    assert_eq!(
        traced("lambda", r"let twice = \f x.f (f x) in twice g y"),
        "   0  «twice g y»    -- definition of twice\n   1  g (g y)\n"
    );
    assert_eq!(
        traced("oiseau", "M = ^x.xy\nMz"),
        "   0  «Mz»    -- macro M\n   1  zy\n"
    );
    assert_eq!(
        traced("lazybird", "``_.!p"),
        "   0  `«`_.!»p    -- read a byte\n   1  `«`^f^x`fx.!»p    -- beta\n   2  «`^x`.!xp»    -- beta\n   3  «`.!p»    -- print \"!\"\n   4  p\n"
    );
    assert_eq!(
        birb(&["trace", "-e", "🦜🦜", "--max-steps", "2"])
            .fails(3, "2 steps")
            .out
            .lines()
            .count(),
        4
    );
}

#[test]
fn a_diagram_is_the_same_in_svg_and_text() {
    assert_eq!(birb(&["draw", "-e", "🦜"]).ok(), "▀█▀▀▀█▀\n █▀▀▀▀\n ▀\n");
    assert_eq!(
        birb(&["draw", "-e", "🦉🐦", "--normal-form"]).ok(),
        birb(&["draw", "-e", "🦜"]).ok()
    );
    let svg = birb(&["draw", "-e", "🦜", "-o", "-"]).ok();
    for stroke in [
        "M2 2h7v1h-7z",
        "M3 4h5v1h-5z",
        "M3 2h1v5h-1z",
        "M7 2h1v3h-1z",
    ] {
        assert!(svg.contains(stroke), "{svg}");
    }
}

#[test]
fn the_readmes_picture_is_what_draw_makes() {
    let drawn = birb(&["draw", &path("samples/arithmetic.birb"), "-o", "-"]).ok();
    assert!(drawn == crate::support::read("docs/arithmetic.svg"));
}

#[test]
fn a_term_too_large_to_draw_is_refused_with_its_size() {
    let folder = Folder::new();
    folder
        .run(&[
            "birb",
            "draw",
            "-e",
            EAGLE,
            "--normal-form",
            "-o",
            "out.svg",
        ])
        .fails(3, "19915296 bits");
    folder
        .run(&["birb", "draw", "--lang", "lambda", "-e", "1000"])
        .fails(3, "5006 bits");
    folder
        .run(&[
            "birb",
            "draw",
            "--lang",
            "lambda",
            "-e",
            "6 10",
            "--normal-form",
        ])
        .fails(3, "5000006 bits");
    assert!(folder.files().is_empty());
}

#[test]
fn a_lazy_bird_definition_is_never_captured() {
    let ran = birb_fed(
        &["repl", "--lang", "lazybird"],
        "h = i\n`^i{h}k\n`^i^k{it}s\n{nope}\n``_.*i\n\x02k\n",
    );
    assert!(ran.err.contains("line 4, column 1: `nope` is not defined"));
    assert_eq!(ran.ok(), "=> i\n=> ^ki\n**\n=> i\n=> k\n");
}

fn session(lines: &[&str]) -> String {
    birb_fed(&["repl", "--lang", "lambda"], lines.join("\n")).ok()
}

#[test]
fn a_trace_at_the_prompt_ends_where_evaluation_does() {
    for (definitions, term, result) in [
        ("f x = g x\ng x = x x", "c (f a) (g a)", "c (a a) (a a)"),
        ("f g\nr = it\ng = p", "c r g", "c (f g) p"),
        ("k = y", "let y = Z in k", "y"),
        ("a = p\nb = a\na = q", "c a b", "c q p"),
        ("down n = n done down", r"down (\z s.s (\z s.z))", "done"),
    ] {
        let printed = session(&[definitions, term, &format!(":trace {term}")]);
        let evaluated = printed
            .lines()
            .take_while(|line| !line.starts_with("   0"))
            .last();
        assert_eq!(evaluated.unwrap().split("  --").next(), Some(result));
        assert!(printed.ends_with(&format!("  {result}\n")), "{printed}");
    }
}

#[test]
fn a_script_that_chooses_a_format_gets_exactly_that() {
    let numeral = format!("0000{}10\n", "01110".repeat(400));
    assert_eq!(session(&["n = 400", ":format blc", "400"]), numeral);
    let shared = session(&[":format shared", r"\x.3 (\t.t t) x"]);
    assert!(shared.contains("let"), "{shared}");
}

#[test]
fn a_loaded_definition_goes_on_past_a_comment() {
    let folder = Folder::new();
    folder.write("f.lam", "f = A\n-- note\n\n  B\nf C\n");
    assert_eq!(folder.run(&["birb", "repl", "f.lam"]).ok(), "A B C\n");
}

#[test]
fn advice_names_a_flag_or_at_the_prompt_a_command() {
    birb(&["run", "-e", "SKK"]).fails(1, "give --lang ski");
    birb_fed(&["repl"], "SKK").fails(0, "type :lang ski");
}
