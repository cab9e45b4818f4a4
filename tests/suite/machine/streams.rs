//! `--io bytes` and `--io bits`.

use std::io::{Read, Write};

use birb::{IoMode, Language, OptLevel, RunOptions};

use crate::support::{Folder, LEVELS, MODES, birb_fed, compiled, in_mode, path, read};

fn filtered(
    source: &str,
    level: OptLevel,
    input: &[u8],
    adjust: impl FnOnce(&mut RunOptions),
) -> Vec<u8> {
    let mut options = RunOptions::default();
    options.io = Some(IoMode::Bytes);
    adjust(&mut options);
    let mut output = Vec::new();
    birb::run(
        &compiled(source, Language::Lambda, level),
        &options,
        input,
        &mut output,
    )
    .unwrap();
    output
}

#[test]
fn every_byte_passes_through_even_under_stress() {
    let bytes: Vec<u8> = (0..=255).collect();
    // The second has cells that only behave like cells.
    let copy = r"let copy = \l.l (\h t _ z w.z h (copy t) w) (\a b.(\x.x) b) in copy";
    for level in LEVELS {
        for (source, expected) in [
            (r"\x.x", bytes.clone()),
            (copy, bytes.clone()),
            (&read("samples/shout.lam"), bytes.to_ascii_uppercase()),
        ] {
            for &mode in MODES {
                assert_eq!(
                    filtered(source, level, &bytes, |options| *options =
                        in_mode(options, mode)),
                    expected
                );
            }
        }
    }
}

#[test]
fn a_filter_runs_in_constant_space() {
    let text = b"a flock of birds\n".repeat(20_000);
    for level in LEVELS {
        let shouted = filtered(&read("samples/shout.lam"), level, &text, |options| {
            options.max_memory = Some(2 << 20)
        });
        assert!(shouted == text.to_ascii_uppercase());
    }
}

#[test]
fn output_comes_before_a_read_blocks() {
    let mut child = Folder::new()
        .command(&["birb", "run", &path("samples/shout.birb"), "--io", "bytes"])
        .current_dir(path(""))
        .spawn()
        .unwrap();
    for (question, answer) in [(b"who?", b"WHO?"), (b"owl\n", b"OWL\n")] {
        child.stdin.as_mut().unwrap().write_all(question).unwrap();
        let mut heard = [0; 4];
        child
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut heard)
            .unwrap();
        assert_eq!(&heard, answer);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn data_after_a_blc_term_comes_before_standard_input() {
    let folder = Folder::new();
    folder
        .write("cat.blc", "0010 11\n")
        .write("cat.blc8", b"\x2fab");
    assert_eq!(
        folder
            .feed(&["birb", "run", "cat.blc", "--io", "bits"], "0a")
            .ok(),
        "1101"
    );
    folder.run(&["birbc", "cat.blc8"]).ok();
    assert_eq!(
        folder
            .feed(&["birbvm", "cat.birbo", "--io", "bytes"], "c")
            .ok(),
        "abc"
    );
    folder
        .run(&["birb", "run", "cat.blc"])
        .fails(1, "data follows the term");
    folder
        .run(&["birb", "run", "cat.blc", "--io", "bytes"])
        .fails(1, "--io bits");
    folder
        .run(&["birbvm", "cat.birbo", "--io", "bits"])
        .fails(1, "--io bytes");
}

#[test]
fn a_result_that_is_no_list_is_an_error() {
    let run = |source: &str, mode: &str| {
        birb_fed(
            &["run", "--lang", "lambda", "-e", source, "--io", mode],
            "x",
        )
    };
    run(r"\i.2", "bytes").fails(1, "not a list of bytes: item 1");
    run(r"\i z.z z i", "bits").fails(1, "item 1 is not a bit");
    run(r"\i z.z (\a b.a) i", "bytes").fails(1, "eight bits");
    run(r"\i z.z (\z.z (\a b.a) (i \h t.h)) i", "bytes").fails(1, "eight bits");
    assert_eq!(
        run(r"\i z.z (\a b.b) oops", "bits").fails(1, "item 2").out,
        "1"
    );
}
