//! Signals, pipes and the system's own limits.

use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::support::{Folder, Ran, binary, path};

fn shell(folder: &Folder, script: &str) -> Ran {
    folder.run(&["sh", "-c", script])
}

fn interrupt(child: &Child) {
    shell(&Folder::new(), &format!("kill -INT {}", child.id())).ok();
}

/// A shell reports this end as status 130, and stops a loop only for it.
pub fn assert_ends_by_interrupt(child: &mut Child) {
    interrupt(child);
    assert_eq!(child.wait().unwrap().signal(), Some(2));
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    let folder = Folder::new();
    let script = "trap '' INT; exec birb run --lang lazybird -e '`.b``_k`.ai'";
    let mut child = folder.command(&["sh", "-c", script]).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    interrupt(&child);
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(0));
}

#[test]
fn output_goes_through_links() {
    let folder = Folder::new();
    let script = "echo 🐦 > i.birb; echo before > log; ln -s /dev/stdout out; ln -s later dangling; \
                  birbc i.birb --emit asm -o out >> log && birbc i.birb -o dangling && \
                  test -L out && test -L dangling && birbvm later && head -n 1 log";
    assert_eq!(shell(&folder, script).ok(), "🐦\nbefore\n");
    assert!(folder.read("log").len() > "before\n".len());
}

#[test]
fn output_keeps_the_owner_and_the_mode_but_never_setuid() {
    let folder = Folder::new();
    // Only root can give the file away, and for anybody else the owner is the same anyway.
    let script = "echo 🐦 > i.birb; echo old > out; chown 1:1 out 2>/dev/null; chmod 6750 out";
    shell(&folder, script).ok();
    let before = folder.path("out").metadata().unwrap();
    folder.run(&["birbc", "i.birb", "-o", "out"]).ok();
    let after = folder.path("out").metadata().unwrap();
    assert_eq!(
        (after.uid(), after.gid(), after.mode() & 0o7777),
        (before.uid(), before.gid(), 0o750)
    );
}

/// Runs the command as a user whom permissions bind, which root is not.
fn unprivileged(folder: &Folder, words: &[&str]) -> Command {
    const NOBODY: u32 = 65534;
    // The build folder may be closed to that user.
    std::fs::copy(binary(words[0]), folder.path("command")).unwrap();
    shell(folder, "chmod 755 .").ok();
    let mut command = Command::new("sh");
    command.current_dir(folder.path("")).stdout(Stdio::piped());
    if folder.path("").metadata().unwrap().uid() == 0 {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
        .args(["-c", r#"exec ./command "$@""#, "sh"])
        .args(&words[1..]);
    command
}

#[test]
fn a_writable_file_in_a_read_only_folder_is_written_in_place() {
    let folder = Folder::new();
    for old in [1, 10_000] {
        let script = format!(
            "echo 🐦 > i.birb; mkdir d{old}; seq {old} > d{old}/out; chmod 666 d{old}/out; chmod 555 d{old}"
        );
        shell(&folder, &script).ok();
        let output = format!("d{old}/out");
        let status = unprivileged(&folder, &["birbc", "i.birb", "-o", &output]).status();
        shell(&folder, &format!("chmod 755 d{old}")).ok();
        assert!(status.unwrap().success());
        assert_eq!(folder.run(&["birbvm", &output]).ok(), "🐦\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_works_where_no_thread_can_start() {
    let folder = Folder::new();
    let mut command = unprivileged(
        &folder,
        &["birb", "run", "--lang", "lazybird", "-e", "`.a`mm"],
    );
    let none = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    #[allow(unsafe_code)]
    // SAFETY: `setrlimit` may be called between `fork` and `exec`, and only reads `none`.
    unsafe {
        command.pre_exec(move || {
            assert_eq!(libc::setrlimit(libc::RLIMIT_NPROC, &none), 0);
            Ok(())
        });
    }
    let mut child = command.spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert_ends_by_interrupt(&mut child);
}

#[test]
fn a_piped_packed_program_answers_as_its_input_arrives() {
    let folder = Folder::new();
    let words = ["birb", "run", "-", "--lang", "blc8", "--io", "bytes"];
    let mut child = folder.command(&words).spawn().unwrap();
    // The space is the identity, packed.
    child.stdin.as_mut().unwrap().write_all(b" hi").unwrap();
    let mut answer = [0; 2];
    let output = child.stdout.as_mut().unwrap();
    output.read_exact(&mut answer).unwrap();
    assert_eq!(&answer, b"hi");
    assert!(child.wait().unwrap().success());
}

#[test]
fn ctrl_c_ends_a_run_even_while_blocked() {
    // Each prints something, and then computes for ever or waits for input.
    for source in ["`.a`mm", "`.a`_i"] {
        let folder = Folder::new();
        let mut child = folder
            .command(&["birb", "run", "--lang", "lazybird", "-e", source])
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let _still_open = child.stdin.take();
        assert_ends_by_interrupt(&mut child);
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
                &format!(
                    "ulimit {flag} 1000000; birb run -e {} --format size",
                    crate::support::EAGLE
                )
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
