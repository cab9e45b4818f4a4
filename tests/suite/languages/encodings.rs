//! Files as people save them compile to the same bytes as the clean file.

use birb::{Language, OptLevel};

use crate::support::{compiled, read};

fn bytecode(source: &[u8], language: Language) -> Vec<u8> {
    compiled(source, language, OptLevel::O0).to_bytes()
}

#[test]
fn marks_byte_orders_and_line_endings_make_no_difference() {
    for (language, clean) in [
        (Language::Birb, read("samples/arithmetic.birb")),
        (Language::Birb, "🦢🐦".to_owned()),
        (Language::Birb0, read("samples/dove.txt")),
        (Language::Lambda, read("samples/shout.lam")),
        (Language::Lambda, "λx.x 🦉\n".to_owned()),
        (Language::Blc, "0000\n110\n".to_owned()),
        (Language::LazyBird, "``.λ.\ni\n".to_owned()),
        (Language::Oiseau, read("samples/arithmetic.ois")),
    ] {
        let expected = bytecode(clean.as_bytes(), language);
        let windows = clean.replace('\n', "\r\n");
        for text in [
            format!("\u{FEFF}{windows}"),
            format!("\u{FEFF}{clean}"),
            windows,
            clean.replace('\n', "\r"),
            clean.trim_end().to_owned(),
        ] {
            let utf16 = |order: fn(u16) -> [u8; 2]| {
                text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
            };
            for saved in [
                text.clone().into_bytes(),
                utf16(u16::to_le_bytes),
                utf16(u16::to_be_bytes),
            ] {
                assert!(
                    bytecode(&saved, language) == expected,
                    "{language:?}: {saved:x?}"
                );
            }
        }
    }
}

#[test]
fn stray_bytes_in_a_comment_make_no_difference() {
    let swan = "🦢🐦".as_bytes();
    assert_eq!(
        bytecode(
            &[b"caf\xe9 \xf0\x9f", swan, b"\xff"].concat(),
            Language::Birb
        ),
        bytecode(swan, Language::Birb)
    );
    assert_eq!(
        bytecode(b"-- caf\xe9\n\\x.x", Language::Lambda),
        bytecode(b"\\x.x", Language::Lambda)
    );
}

#[test]
fn stray_bytes_that_would_matter_are_refused() {
    for (language, source) in [
        (Language::Lambda, &b"caf\xe9"[..]),
        (Language::LazyBird, b"`.\xe9i"),
        (Language::Oiseau, b"`<caf\xe9>I"),
    ] {
        assert!(
            birb::parse(source, language)
                .unwrap_err()
                .to_string()
                .contains("not UTF-8")
        );
    }
}
