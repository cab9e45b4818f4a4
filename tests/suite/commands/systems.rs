//! What each system spells in its own way: the device that takes anything, and a closed pipe.

use std::io::Read;

use crate::support::{EAGLE, Folder};

#[test]
fn output_can_be_thrown_away() {
    let devices: &[&str] = if cfg!(windows) {
        &["NUL", "nul", r"\\.\NUL"]
    } else {
        &["/dev/null"]
    };
    let folder = Folder::new();
    folder.write("i.birb", "🐦");
    for device in devices {
        folder.run(&["birbc", "i.birb", "-o", device]).ok();
        folder
            .run(&["birb", "transpile", "i.birb", "-o", device])
            .ok();
    }
    assert_eq!(folder.files(), ["i.birb"]);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for command in [
        &["birb", "run", "-e", "🐤🐤"][..],
        &["birb", "reduce", "-e", EAGLE],
        &["birb", "trace", "-e", "🦜🦜", "--max-steps", "9999999"],
    ] {
        let folder = Folder::new();
        let mut child = folder.command(command).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (
                output.status.code(),
                &*String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), ""),
            "{command:?}"
        );
    }
}

#[test]
fn bytes_that_are_no_text_reach_a_pipe_unchanged() {
    let bytes: Vec<u8> = (0..=255).collect();
    let ran = Folder::new().feed(&["birb", "run", "-e", "🐦", "--io", "bytes"], &bytes);
    assert_eq!(ran.bytes, bytes);
}
