//! Bad source gets an error that names its cause and place.

use birb::Language::{self, Birb, Blc, Blc8, Lambda, LazyBird, Oiseau};
use birb::{ErrorKind, OptLevel};

use crate::support::seeds;

fn message(source: impl AsRef<[u8]>, language: Language) -> String {
    let error = birb::parse(source.as_ref(), language).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    error.to_string()
}

#[test]
fn each_mistake_is_named_and_placed() {
    let doubling: String = (1..40)
        .map(|number| format!("A{number} = A{0}A{0}\n", number - 1))
        .collect();
    for (language, source, expected) in [
        (Birb, "", "no birds"),
        (
            Birb,
            "\n ðŸ¦‰",
            "line 2, column 2: no birds: this is an emoji garbled by a wrong code page",
        ),
        (Birb, "πŸ¦‰", "code page"),
        (
            Birb,
            "a :owl:",
            "column 3: no birds: `:owl:` is an emoji shortcode; write the emoji itself, 🦉",
        ),
        (Birb, "🐔🦃🐓🪿", "are comments in Birb"),
        (Lambda, "", "expected a term"),
        (
            Lambda,
            "a\n (b c",
            "line 2, column 2: this `(` is never closed",
        ),
        (Lambda, "a)", "column 2: this `)` closes nothing"),
        (Lambda, r"\.x", "column 2: expected a name"),
        (Lambda, r"\x.", "expected a term, found the end"),
        (Lambda, "let a b", "column 7: expected `=`"),
        (Lambda, "let a = b", "column 10: expected a term to reduce"),
        (Lambda, "f (let a = b)", "column 8: this binding needs"),
        (Lambda, "a in b", "none is open"),
        (Lambda, "λx.x $", "column 6: expected a term, found `$`"),
        (Lambda, "f ðŸ¦‰", "code page"),
        (Lambda, "f :swan:", "shortcode"),
        (
            Lambda,
            "f 99999999999999",
            "column 3: this numeral is over the limit",
        ),
        (
            Lambda,
            "10000000 10000000 10000000 10000000",
            "larger than the limit",
        ),
        (Blc, "00\n01 10", "line 2, column 6: the input ends before"),
        (Blc, "00110", "column 3: unbound variable"),
        (Blc, "0010 x", "column 6: expected 0 or 1"),
        (Blc8, "\x01", "byte 1: the input ends"),
        (LazyBird, "``ii", "a backtick too many"),
        (
            LazyBird,
            "`ii\ni",
            "line 2, column 1: the term is already complete",
        ),
        (LazyBird, "`&i", "column 2: `&`"),
        (
            LazyBird,
            "`^zzz",
            "column 5: expected a combinator or a bound variable",
        ),
        (LazyBird, "`i.", "a character to print"),
        (
            Oiseau,
            "I\nSK)",
            "line 2, column 3: expected the end of the line",
        ),
        (Oiseau, "S Q", "column 3: unknown macro `Q`"),
        (
            Oiseau,
            "A = I\n[A] := K",
            "line 2, column 1: the macro `A` is already defined",
        ),
        (Oiseau, "Car[[a]]", "needs brackets: `[Car]`"),
        (Oiseau, "^x", "expected a variable or `.`"),
        (Oiseau, "a [[b", "column 3: this `[[` is never closed"),
        (Oiseau, "<text", "expected `>`"),
        (Oiseau, "K ==", "expected a term"),
        (Oiseau, "99999999999999", "over the limit"),
        (
            Oiseau,
            &format!("A0 = I\n{doubling}A39"),
            "line 41, column 1: the term is larger than the limit",
        ),
    ] {
        let message = message(source, language);
        assert!(message.contains(expected), "{source}: {message}");
    }
}

#[test]
fn an_excerpt_is_short_and_cannot_drive_the_terminal() {
    let message = message(format!("{0}\x1b[2J{0}", "x ".repeat(10_000)), Lambda);
    assert!(
        message.len() < 300 && !message.contains('\x1b') && message.contains("column 20001"),
        "{message}"
    );
}

#[test]
fn doubtful_birds_get_a_warning() {
    let warnings = |source: &str| {
        birb::parse(source.as_bytes(), Birb)
            .unwrap()
            .warnings()
            .join("\n")
    };
    assert!(warnings("🦉🐦‍⬛").contains("column 2: this emoji begins with 🐦"));
    assert!(warnings("🦉 :swan:").contains("read as a comment"));
    assert_eq!(warnings("a plain comment: 🕊️"), "");
}

#[test]
fn random_text_is_compiled_or_refused() {
    let pieces = [
        "\\", "λ", "^", ".", "(", ")", "[", "]", "[[", "]]", "|", "<", ">", "=", ":=", "==", "`",
        "@", " ", "\n", "\r", ";", "let ", " in ", "--", "x", "y", "i", "k", "_", "S", "K", "0",
        "1", "00", "2", "é", "🦉", ":", "\u{FEFF}",
    ];
    let mut accepted = 0;
    for seed in seeds(3000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let text: String = (0..random.usize(..9))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        for language in [Birb, Lambda, Blc, Blc8, LazyBird, Oiseau] {
            match birb::parse(text.as_bytes(), language) {
                Ok(source) => {
                    accepted +=
                        usize::from(birb::compile(&source, OptLevel::O1).map(|_| true).unwrap())
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
    }
    assert!(accepted > 500);
}
