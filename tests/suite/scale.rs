//! Deep and long terms. Tests run on small stacks, so any recursion over a term would show, and
//! anything quadratic would not finish.

use birb::{Format, Language, OptLevel};

use crate::support::{Folder, LEVELS, birb_fed, compiled, options, output, read};

const MANY: usize = 100_000;

#[track_caller]
fn assert_size(source: &str, language: Language, bits: usize) {
    for level in LEVELS {
        assert_eq!(
            output(&compiled(source, language, level), &options(Format::Size)).unwrap(),
            bits.to_string()
        );
    }
}

#[test]
fn long_flocks_work() {
    assert_size(&"🐦".repeat(10 * MANY), Language::Birb, 4);
    assert_size(&"🐦".repeat(MANY), Language::Birb0, 4);
    assert_size(
        &format!("{}🐦{}", "🐦🐦🐦🦜".repeat(MANY / 8), "🐦".repeat(MANY / 2)),
        Language::Birb,
        4,
    );
}

#[test]
fn deep_lambda_text_works() {
    assert_size(
        &format!(r"{}\x.x{}", "(".repeat(10 * MANY), ")".repeat(10 * MANY)),
        Language::Lambda,
        4,
    );
    assert_size(
        &format!("{}x", r"\x".repeat(MANY) + "."),
        Language::Lambda,
        2 * MANY + 2,
    );
    assert_size(
        &format!(r"\x.{}", "x ".repeat(MANY)),
        Language::Lambda,
        4 * MANY,
    );
    assert_size(
        &format!(r"\x.{}x", r"x \x.".repeat(MANY)),
        Language::Lambda,
        6 * MANY + 4,
    );
    assert_size(&MANY.to_string(), Language::Lambda, 5 * MANY + 6);
    let chain: String = (1..MANY)
        .map(|at| format!("v{at} = v{0} v{0};", at - 1))
        .collect();
    assert_size(
        &format!(r"let v0 = \x.x; {chain} in v{}", MANY - 1),
        Language::Lambda,
        4,
    );
}

#[test]
fn many_variables_in_one_deep_term_take_linear_space() {
    let names: Vec<String> = (0..MANY / 2).map(|at| format!("v{at}")).collect();
    let source = format!(
        r"\{}.{}{}",
        names.join(" "),
        names.join(" ("),
        ")".repeat(names.len() - 1)
    );
    assert_size(
        &source,
        Language::Lambda,
        (0..names.len()).map(|index| index + 6).sum::<usize>() - 2,
    );
    assert!(
        compiled(&source, Language::Lambda, OptLevel::O0)
            .to_bytes()
            .len()
            < 200 * names.len()
    );
}

#[test]
fn deep_results_print_in_every_format() {
    let program = compiled(
        format!(r"{MANY} (\rest z.z 2 rest) 0"),
        Language::Lambda,
        OptLevel::O1,
    );
    for format in [
        Format::Birb,
        Format::Debruijn,
        Format::Lambda,
        Format::Blc,
        Format::Value,
        Format::Shared,
    ] {
        assert!(output(&program, &options(format)).unwrap().len() >= 3 * MANY);
    }
}

#[test]
fn deep_terms_work_in_the_other_languages_and_commands() {
    let lazy = birb_fed(
        &["run", "-", "--lang", "lazybird", "--show-result"],
        format!("^z{}z", "`a".repeat(MANY)),
    );
    assert_eq!(lazy.err.len(), 2 * MANY + 4);
    let brackets = format!("{}I{}", "I(".repeat(MANY), ")".repeat(MANY));
    assert_eq!(
        birb_fed(
            &["run", "-", "--lang", "oiseau"],
            format!("{brackets}\n`{brackets}")
        )
        .ok(),
        "^a.a\n^ab.a\n"
    );
    let deep = format!(
        r"\f g x.{}x{}",
        "f (g (".repeat(MANY / 10),
        "))".repeat(MANY / 10)
    );
    assert_size(
        &birb_fed(&["transpile", "-", "--lang", "lambda"], &deep).ok(),
        Language::Birb,
        11 * (MANY / 10) + 8,
    );
    assert!(
        birb_fed(&["convert", "-", "--lang", "lambda", "--to", "ski"], &deep)
            .ok()
            .len()
            > MANY / 10
    );
}

#[test]
fn the_optimiser_stops_and_does_not_run_the_program() {
    for source in ["🦜🦜", "🐤🐤", "🦜🦜🦜🦢🐧🐦", &"🦜".repeat(1001)] {
        assert!(
            compiled(source, Language::Birb, OptLevel::O1)
                .to_bytes()
                .len()
                < 2000 * source.chars().count().max(50)
        );
    }
}

#[test]
fn a_transpiled_tail_loop_runs_in_constant_space() {
    let source = read("benches/workloads/parity.lam").replace(
        "cmul c3 c5 c3",
        "cmul c3 (c3 (\\n f x.f (n f x)) (\\f.f)) c3",
    );
    for route in ["compact", "jot"] {
        let folder = Folder::new();
        folder.write(
            "loop.birb",
            birb_fed(
                &["transpile", "-", "--lang", "lambda", "--route", route],
                &source,
            )
            .ok(),
        );
        assert_eq!(
            folder
                .run(&["birb", "run", "loop.birb", "--max-memory", "2M"])
                .ok(),
            "[🐦]\n"
        );
    }
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("huge.birb"))
        .unwrap()
        .set_len(257 << 20)
        .unwrap();
    folder
        .run(&["birbc", "huge.birb"])
        .fails(1, "limit of 256 MiB");
}
