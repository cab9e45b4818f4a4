//! Executable memory, as Linux shows and refuses it.

use std::io::{self, Read};

use birb::{Engine, IoMode, Language, OptLevel, RunOptions};

use crate::machine::engines::LONG_LOOP;
use crate::support::{Folder, Stress, compiled, in_mode, read};

/// Input that looks at this process's mappings whenever it is read.
struct Inspector(Vec<String>);

impl Read for Inspector {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.push(std::fs::read_to_string("/proc/self/maps")?);
        bytes[0] = b'a';
        Ok(usize::from(self.0.len() < 20))
    }
}

#[test]
fn no_page_is_writable_and_executable() {
    let mut options = in_mode(&RunOptions::default(), (Engine::Native, Stress::Nothing));
    options.io = Some(IoMode::Bytes);
    let (program, mut inspector) = (
        compiled(read("samples/shout.lam"), Language::Lambda, OptLevel::O1),
        Inspector(Vec::new()),
    );
    birb::run(&program, &options, &mut inspector, io::sink()).unwrap();
    for maps in inspector.0 {
        let is_machine_code = |line: &str| line.trim_end().ends_with(" r-xp 00000000 00:00 0");
        assert!(
            !maps.contains(" rwx") && maps.lines().any(is_machine_code),
            "{maps}"
        );
    }
}

#[test]
#[allow(unsafe_code)]
fn the_interpreter_runs_where_executable_memory_is_refused() {
    use std::os::unix::process::CommandExt;
    let run = |flags: &[&str]| {
        let folder = Folder::new();
        let mut command = folder.command(
            &[
                &[
                    "birb", "run", "--lang", "lambda", "--stats", "-e", LONG_LOOP,
                ],
                flags,
            ]
            .concat(),
        );
        let refuse = || {
            // SAFETY: this system call takes only numbers.
            match unsafe {
                libc::prctl(
                    libc::PR_SET_MDWE,
                    libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN),
                    0_u64,
                    0_u64,
                    0_u64,
                )
            } {
                0 => Ok(()),
                _ => Err(io::Error::last_os_error()),
            }
        };
        // SAFETY: between fork and exec, it makes one system call and allocates nothing.
        unsafe { command.pre_exec(refuse) }.output()
    };
    let Ok(silent) = run(&[]) else {
        return eprintln!("skipped: Linux can refuse executable memory only from 6.3 on");
    };
    assert!(
        silent.stdout == b"done\n"
            && silent.stderr.starts_with(b"steps")
            && silent.stderr.ends_with(b"engine: interpreter\n")
    );
    let forced = run(&["--engine", "native"]).unwrap();
    assert!(
        forced.status.code() == Some(2)
            && String::from_utf8_lossy(&forced.stderr).contains("executable memory")
    );
}
