//! Every sample does what it says.

use std::io::Read;

use crate::support::{Folder, birb, path, read};

#[test]
fn every_sample_has_its_output() {
    let (value, bytes) = (&["--format", "value"][..], &["--io", "bytes"][..]);
    let primes: String = (2..1000)
        .filter(|n| (2..*n).all(|d| n % d != 0))
        .map(|prime| format!("{prime}\n"))
        .collect();
    let oiseau = "Macro Defined.\n^ab.a\nMacro Defined.\n^ab.a\n^ab.a(a(a(a(ab))))\n^ab.a\nb\nS(KS)K\n^ab.a\ntick\ntick\ntick\n^ab.a\n";
    // With `true`, the output goes on for ever.
    let samples = [
        ("arithmetic.birb", value, "5\n", false),
        ("arithmetic.ois", &[], oiseau, false),
        ("birds.lzb", &[], "birds\n", false),
        ("booleans.birb", value, "0/false/[]\n", false),
        ("dove.txt", &["--lang", "birb0"], "🕊\n", false),
        ("eagle.birb", &["--format", "size"], "19915296\n", false),
        ("hello.birb", bytes, "Hello, world!\n", false),
        ("hello.lam", bytes, "Hello, world!\n", false),
        ("pairs.birb", &[], "🦅\n", false),
        ("primes.birb", bytes, &primes, true),
        ("primes.lam", bytes, &primes, true),
        ("shout.birb", bytes, "\x02Z", false),
        ("shout.lam", bytes, "\x02Z", false),
        (
            "tally.lzb",
            &[],
            &format!("**\n{}\n", "*".repeat(122)),
            false,
        ),
        ("tuples.birb", value, "<🦉, 🦜, 🦅, 🦚>\n", false),
        ("tweet.lzb", &[], "tweet\ntweet\n", true),
    ];
    assert_eq!(
        std::fs::read_dir(path("samples")).unwrap().count(),
        samples.len()
    );
    let folder = Folder::new();
    folder.write("input", "\x02z");
    for (name, flags, expected, is_endless) in samples {
        let mut command =
            folder.command(&[&["birb", "run", &path(&format!("samples/{name}"))], flags].concat());
        let mut child = command
            .stdin(std::fs::File::open(folder.path("input")).unwrap())
            .spawn()
            .unwrap();
        let mut printed = String::new();
        let most = expected.len() as u64 + u64::from(!is_endless);
        child
            .stdout
            .take()
            .unwrap()
            .take(most)
            .read_to_string(&mut printed)
            .unwrap();
        assert_eq!(printed, expected, "{name}");
        assert!(child.wait().unwrap().success(), "{name}");
    }
}

#[test]
fn the_transpiled_samples_are_up_to_date() {
    for name in ["hello", "primes", "shout"] {
        assert!(
            read(&format!("samples/{name}.birb"))
                .ends_with(&birb(&["transpile", &path(&format!("samples/{name}.lam"))]).ok()),
            "{name}"
        );
    }
}
