//! Signals, pipes and the system's own limits.

use std::io::Read;

use crate::support::{EAGLE, Folder, Ran, path};

fn shell(folder: &Folder, script: &str) -> Ran {
    folder.run(&["sh", "-c", script])
}

pub fn interrupt(child: &std::process::Child) {
    shell(&Folder::new(), &format!("kill -INT {}", child.id())).ok();
}

#[test]
fn ctrl_c_is_status_130_even_while_blocked() {
    // Each prints something, and then computes for ever or waits for input.
    for source in ["`.a`mm", "`.a`_i"] {
        let folder = Folder::new();
        let mut child = folder
            .command(&["birb", "run", "--lang", "lazybird", "-e", source])
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let _still_open = child.stdin.take();
        interrupt(&child);
        assert_eq!(child.wait().unwrap().code(), Some(130));
    }
}

#[test]
fn the_time_limit_holds_while_blocked() {
    let folder = Folder::new();
    let mut child = folder
        .command(&[
            "birb",
            "run",
            "-e",
            "🐦",
            "--io",
            "bytes",
            "--timeout",
            "0.1",
        ])
        .spawn()
        .unwrap();
    let _still_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for command in [
        "birb run -e 🐤🐤",
        &format!("birb reduce -e {EAGLE}"),
        "birb trace -e 🦜🦜 --max-steps 9999999",
    ] {
        assert_eq!(
            shell(
                &Folder::new(),
                &format!("({command}; echo $? >&2) | head -c 1")
            )
            .err,
            "0\n"
        );
    }
}

#[test]
fn source_and_bytecode_can_be_pipes() {
    assert_eq!(
        shell(
            &Folder::new(),
            "echo 🐧🐧 | birbc /dev/stdin -o - | birbvm /dev/stdin"
        )
        .ok(),
        "🕊\n"
    );
}

#[test]
fn a_write_that_fails_or_is_killed_leaves_the_earlier_file() {
    let folder = Folder::new();
    folder.write("out.birbo", "earlier");
    let compile = format!(
        "ulimit -f 1; birbc '{}' -o out.birbo",
        path("samples/primes.lam")
    );
    shell(&folder, &format!("trap '' XFSZ; {compile}")).fails(1, "out.birbo: cannot write");
    assert_eq!(folder.files(), ["out.birbo"]);
    assert_ne!(shell(&folder, &compile).status, Some(0));
    assert_eq!(folder.read("out.birbo"), b"earlier");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    shell(&Folder::new(), "birb run -e 🐧🐧 > /dev/full").fails(1, "cannot write the output");
}

#[test]
#[cfg(target_os = "linux")]
fn a_system_limit_on_memory_is_status_3_and_spares_ordinary_programs() {
    let folder = Folder::new();
    for flag in ["-v", "-d"] {
        assert_eq!(
            shell(
                &folder,
                &format!("ulimit {flag} 1000000; birb run -e {EAGLE} --format size")
            )
            .ok(),
            "19915296\n"
        );
        for source in [
            r"(\x.x x x) (\x.x x x)",
            r"let grow = \x.grow (\z.z x) in grow a",
            "10000000 10000000",
        ] {
            shell(
                &folder,
                &format!("ulimit {flag} 200000; birb run --lang lambda -e '{source}'"),
            )
            .fails(3, "ulimit");
        }
    }
}
