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

#[track_caller]
fn assert_small_code(source: &str, bits: usize) {
    assert_size(source, Language::Lambda, bits);
    for level in LEVELS {
        let bytes = compiled(source, Language::Lambda, level).to_bytes().len();
        assert!(
            bytes < 60 * source.len() + 5000,
            "{bytes} bytes at {level:?}"
        );
    }
}

#[test]
fn inlining_keeps_the_code_linear() {
    let link = |at: usize| format!(r"f{at} = \acc.g (\x.f{} (\z.z x acc));", at - 1);
    let chain: String = (1..=24_000).map(link).collect();
    assert_small_code(
        &format!(r"\g.let f0 = \k.k; {chain} in f24000 g"),
        864_420_004,
    );
}

#[test]
fn lambdas_nested_between_calls_compile_to_linear_code() {
    let depth = 20_000;
    let lambdas: String = (0..depth).map(|at| format!(r"g \v{at}.")).collect();
    let body: String = (0..depth).map(|at| format!(" v{at}")).collect();
    // Each level has a call of g, a lambda, and one use of its variable.
    let bits = (0..depth).map(|at| (at + 6) + (at + 4)).sum::<usize>();
    assert_small_code(&format!(r"\g.{lambdas}{body}"), bits);
}

#[test]
fn wide_closures_with_rows_lets_and_recursion_keep_their_meaning() {
    let (mut opening, mut plain, mut used) = (String::new(), String::new(), String::new());
    for at in 0..1500 {
        opening += &match at % 3 {
            0 => format!(r"g \a{at} b{at}.let c{at} = a{at} b{at} in "),
            1 => format!(r"g \a{at} b{at}.let c{at} = (\x y.x) (a{at} b{at}) c{at} in "),
            _ => format!(r"g \a{at} b{at}.let c{at} = (\x y.x y) a{at} b{at} in "),
        };
        plain += &format!(r"g \a{at} b{at}.");
        used += &format!(" c{at} (\\z.z a{} c{at})", at / 2);
    }
    let written_out = (0..1500).rev().fold(used.clone(), |text, at| {
        text.replace(&format!("c{at}"), &format!("(a{at} b{at})"))
    });
    let expected = birb_fed(
        &["convert", "-", "--lang", "lambda", "--to", "blc"],
        format!(r"\g.{plain}g{written_out}"),
    )
    .ok();
    for level in LEVELS {
        let program = compiled(format!(r"\g.{opening}g{used}"), Language::Lambda, level);
        assert!(output(&program, &options(Format::Blc)).unwrap() == expected.trim_end());
        assert!(program.to_bytes().len() < 3_000_000);
    }
}

#[test]
fn a_numeral_compiles_to_about_its_digits() {
    for value in [99, 100, 255, 256, 257, 4096, 65_535, 70_001] {
        assert_small_code(&value.to_string(), 5 * value + 6);
    }
    assert_small_code(r"10000000 (\x.\a b.a) 0", 7);
}

#[test]
fn repeated_data_is_compiled_once_and_keeps_its_meaning() {
    let item = |at: usize| format!(r"(\f.f {} ((\x.x) {}) (\a b.a))", at % 7, 20 + at % 5);
    let list: String = (0..4000).map(|at| format!(r"\z.z {} ", item(at))).collect();
    let source = format!(r"{list}\a b.b");
    let [plain, optimised] = LEVELS.map(|level| {
        output(
            &compiled(&source, Language::Lambda, level),
            &options(Format::Value),
        )
        .unwrap()
    });
    assert!(plain.starts_with("[<0/false/[], 20, true>, <1, 21, true>, ") && optimised == plain);
}

#[test]
fn the_memory_limit_covers_compiling() {
    let folder = Folder::new();
    folder.write(
        "big.lam",
        format!(r"\x.{}", r"x (\y.y x) ".repeat(4 * MANY)),
    );
    for command in [&["birbc"][..], &["birb", "run"], &["birb", "reduce"]] {
        let words = [command, &["big.lam", "--max-memory", "20M"]].concat();
        folder
            .run(&words)
            .fails(3, "this needs more than the memory limit of 20 MiB");
    }
    assert_eq!(folder.files(), ["big.lam"]);
    let repl = folder.feed(
        &["birb", "repl", "--lang", "lambda", "--max-memory", "20M"],
        ":load big.lam\n2 3 f x\n",
    );
    assert!(
        repl.err.contains("this needs more") && repl.out.contains("f (f (f"),
        "{repl:?}"
    );
    folder.run(&["birbc", "big.lam", "--max-memory", "1G"]).ok();
}

#[test]
fn the_memory_limit_covers_oiseaus_combinators() {
    let names: String = (0..300).map(|at| format!("v{at}")).collect();
    let reversed: String = (0..300).rev().map(|at| format!("v{at}")).collect();
    birb_fed(
        &["run", "-", "--lang", "oiseau", "--max-memory", "8M"],
        format!("@^{names}.{reversed}({names})({reversed})"),
    )
    .fails(
        3,
        "as combinators, the term needs more than the memory limit",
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
        Format::Tromp,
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
