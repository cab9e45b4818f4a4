//! The first byte picks a language. What parses must compile, and print the same at both levels.
#![no_main]

use birb::{Format, Language, OptLevel, RunOptions};

const LANGUAGES: [Language; 12] = [
    Language::Birb,
    Language::Birb0,
    Language::Lambda,
    Language::Blc,
    Language::Blc8,
    Language::LazyBird,
    Language::Oiseau,
    Language::Textbook,
    Language::DeBruijn,
    Language::DeBruijn1,
    Language::Ski,
    Language::LazyK,
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, text)) = data.split_first() else {
        return;
    };
    let language = LANGUAGES[usize::from(*choice) % LANGUAGES.len()];
    let Ok(source) = birb::parse(text, language) else {
        return;
    };
    let mut options = RunOptions::default();
    (options.max_steps, options.max_memory) = (Some(2000), Some(64 << 20));
    // Names avoid the free variables, of which the optimiser may drop some.
    let has_names = matches!(language, Language::Lambda | Language::Textbook);
    options.format = has_names.then_some(Format::Debruijn);
    options.show_result = language == Language::LazyBird;
    let outputs = [OptLevel::O0, OptLevel::O1].map(|level| {
        let program = birb::compile(&source, level).expect("what parses compiles");
        let mut output = Vec::new();
        birb::run(&program, &options, &b"\x02"[..], &mut output).map(|_| output)
    });
    if let [Ok(plain), Ok(optimised)] = outputs {
        assert_eq!(plain, optimised);
    }
});
