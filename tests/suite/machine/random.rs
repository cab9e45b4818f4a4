//! Seeded random programs against the plain reducer.

use birb::{ErrorKind, Format, Language, OptLevel};

use crate::support::reducer::{flock, normalising_terms, random_flock, random_term};
use crate::support::{LEVELS, MODES, Stress, compiled, in_mode, options, output, seeds};

/// At both levels, in every mode.
#[track_caller]
pub fn assert_normal_form(source: &str, language: Language, expected: &str) {
    for level in LEVELS {
        let program = compiled(source, language, level);
        for &mode in MODES {
            let mut options = in_mode(&options(Format::Blc), mode);
            options.max_steps = Some(10_000_000);
            let result = output(&program, &options).map_err(|error| error.to_string());
            assert_eq!(
                result.as_deref(),
                Ok(expected),
                "{source} at {level:?}, {mode:?}"
            );
        }
    }
}

#[test]
fn terms_agree_with_the_plain_reducer() {
    for (term, normal) in normalising_terms(1500) {
        assert_normal_form(&term.blc(), Language::Blc, &normal.blc());
    }
}

#[test]
fn flocks_agree_with_the_plain_reducer() {
    let mut checked = 0;
    for seed in seeds(1500) {
        let birds = random_flock(&mut fastrand::Rng::with_seed(seed), 24);
        if let Some(normal) = flock(&birds).normal_form() {
            assert_normal_form(&String::from_iter(birds), Language::Birb, &normal.blc());
            checked += 1;
        }
    }
    assert!(checked > 300, "only {checked} had a normal form");
}

/// These runs are too long for the plain reducer, and long enough for the linker to specialise.
#[test]
fn long_runs_print_the_same_start_at_every_level() {
    for seed in seeds(500) {
        let blc = random_term(&mut fastrand::Rng::with_seed(seed), 90, 0).blc();
        let settings = MODES
            .iter()
            .flat_map(|mode| LEVELS.map(|level| (level, *mode)));
        let runs: Vec<_> = settings
            .map(|(level, mode)| {
                let mut options = in_mode(&options(Format::Blc), mode);
                options.max_steps = Some(if mode.1 == Stress::Nothing { 5000 } else { 500 });
                let mut printed = Vec::new();
                let result = birb::run(
                    &compiled(&blc, Language::Blc, level),
                    &options,
                    std::io::empty(),
                    &mut printed,
                );
                (
                    result.err().map(|error| error.kind()),
                    printed.trim_ascii_end().to_vec(),
                )
            })
            .collect();
        for (failure, printed) in &runs {
            let shared = printed.len().min(runs[0].1.len());
            assert_eq!(printed[..shared], runs[0].1[..shared], "{blc}");
            assert!(
                runs[0].0.is_some() || *failure != Some(ErrorKind::Loop),
                "{blc} was said to loop"
            );
        }
    }
}

#[test]
fn size_shared_and_lambda_agree_with_plain_printing() {
    for (term, normal) in normalising_terms(600) {
        for (&mode, level) in MODES.iter().zip(
            [OptLevel::O1, OptLevel::O0, OptLevel::O0, OptLevel::O1]
                .into_iter()
                .cycle(),
        ) {
            let program = compiled(term.blc(), Language::Blc, level);
            let printed =
                |format: Format| output(&program, &in_mode(&options(format), mode)).unwrap();
            assert_eq!(printed(Format::Size), normal.blc().len().to_string());
            for format in [Format::Shared, Format::Lambda] {
                let again = compiled(printed(format), Language::Lambda, OptLevel::O0);
                assert_eq!(
                    output(&again, &options(Format::Blc)).unwrap(),
                    normal.blc(),
                    "{format:?} of {}",
                    term.blc()
                );
            }
        }
    }
}
