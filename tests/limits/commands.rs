//! Every command, against each limit of the process.

use std::collections::BTreeSet;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use wait4::Wait4;

use crate::MIB;

/// Each command with work that needs far more than 32 MiB, and with work that never ends. Nobody ever
/// writes to the named pipe `stalled`.
const WORK: [(&str, &str, &str); 19] = [
    ("birbc", "large.lam", "stalled"),
    ("birbvm", "growing.birbo", "spinning.birbo"),
    ("birb run", "large.lam", "spinning.lam"),
    ("birb run", "large.lam --profile", "spinning.lam --profile"),
    ("birb check", "large.lam", "stalled"),
    ("birb test", "large.lam", "stalled"),
    ("birb reduce", "large.lam", "spinning.lam"),
    ("birb equal", "large.lam large.lam", "spinning.lam -e 1"),
    ("birb transpile", "large.lam", "stalled"),
    ("birb decompile", "large.lam", "stalled"),
    ("birb convert", "large.lam --to blc", "stalled --to blc"),
    ("birb disasm", "/dev/zero", "stalled"),
    (
        "birb trace",
        "large.lam",
        "spinning.lam --max-steps 99999999999",
    ),
    ("birb draw", "large.lam", "spinning.lam --normal-form"),
    (
        "birb search golf",
        "--target 9(9)(9)",
        "--target 99999 --max-length 16",
    ),
    (
        "birb search busy",
        "--length 9 --budget 1",
        "--length 12 --budget 1000000000 --samples 99999999",
    ),
    ("birb search merge", "/dev/zero", "stalled"),
    (
        "birb search retry",
        "zeros --budget 9",
        "stalled --budget 9",
    ),
    (
        "birb search why",
        r"🦤(\w.\n.\a.n(a)(\m.w(m)(\z.z(a))))(9(9)(9)(\n.\z.\s.s(n))(\z.\s.z))(0) --budget 5000000",
        r"🦤(\w.\n.n(0)(w))(9(9)(9)(\n.\z.\s.s(n))(\z.\s.z)) --budget 1000000000",
    ),
];
/// The REPL has tests of its own here, and the others read nothing.
const OTHERS: [&str; 6] = [
    "repl",
    "search",
    "completions",
    "manpages",
    "help",
    "search help",
];

fn chain(length: usize) -> String {
    let links = (1..length).map(|nth| format!("a{nth} = \\x.a{} x\n", nth - 1));
    format!("a0 = 1\n{}", links.collect::<String>())
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("large.lam", chain(150_000) + "a149999");
        folder.write("spinning.lam", r"(\x.x x) (\x.x x)");
        folder.write("growing.lam", r"let grow = \x.grow (\z.z x) in grow");
        std::os::unix::fs::symlink("/dev/zero", folder.0.path().join("zeros")).unwrap();
        let pipe = Command::new("mkfifo")
            .arg(folder.0.path().join("stalled"))
            .status();
        assert!(pipe.unwrap().success());
        for name in ["spinning", "growing"] {
            assert_eq!(folder.run(&format!("birbc {name}.lam"), "").status, Some(0));
        }
        folder
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, words: &str, input: &str) -> Command {
        let mut words = words.split_whitespace();
        let program = Path::new(env!("CARGO_BIN_EXE_birb")).with_file_name(words.next().unwrap());
        let file = |name: &str| std::fs::File::create(self.0.path().join(name)).unwrap();
        file("input").write_all(input.as_bytes()).unwrap();
        let mut command = Command::new(program);
        command.args(words).current_dir(self.0.path());
        command.stdin(std::fs::File::open(self.0.path().join("input")).unwrap());
        command.stdout(file("output")).stderr(file("errors"));
        command
    }

    fn finish(&self, child: Child) -> Ended {
        let used = child.wait4().unwrap();
        Ended {
            status: used.status.code(),
            signal: used.status.signal(),
            errors: self.read("errors"),
            peak_bytes: used.rusage.maxrss,
        }
    }

    fn run(&self, words: &str, input: &str) -> Ended {
        self.finish(self.command(words, input).spawn().unwrap())
    }
}

#[derive(Debug)]
struct Ended {
    status: Option<i32>,
    signal: Option<i32>,
    errors: String,
    peak_bytes: u64,
}

#[test]
fn every_command_stops_at_each_limit() {
    let folder = Folder::new();
    for (command, hungry, endless) in WORK {
        let cause = match command {
            "birb search why" => "undecided",
            _ => "limit of 32 MiB; raise it with --max-memory",
        };
        let ended = folder.run(
            &format!("{command} {hungry} --max-memory 32M --timeout 60"),
            "",
        );
        let is_stopped = ended.status == Some(3) && ended.errors.contains(cause);
        assert!(
            is_stopped && ended.peak_bytes < 64_000_000,
            "{command} {hungry}: {ended:?}"
        );

        let ended = folder.run(&format!("{command} {endless} --timeout 0.2"), "");
        let is_stopped = ended.status == Some(3) && ended.errors.contains("time limit of 0.2 s");
        assert!(is_stopped, "{command} {endless}: {ended:?}");

        let child = folder
            .command(&format!("{command} {endless} --timeout 600"), "")
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_millis(200));
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap();
        let ended = folder.finish(child);
        assert_eq!(ended.signal, Some(2), "{command} {endless}: {ended:?}");
    }

    let mut untested = BTreeSet::new();
    for group in ["", "search "] {
        folder.run(&format!("birb {group}--help"), "");
        let help = folder.read("output");
        let listed = help
            .split("Commands:\n")
            .nth(1)
            .unwrap()
            .lines()
            .take_while(|line| !line.is_empty());
        untested
            .extend(listed.map(|line| group.to_owned() + line.split_whitespace().next().unwrap()));
    }
    untested.retain(|name| WORK.iter().all(|work| work.0 != format!("birb {name}")));
    assert_eq!(untested, OTHERS.map(String::from).into());
}

#[test]
fn a_sample_ends_on_time_in_the_middle_of_an_attempt() {
    for language in ["birb --length 12", "blc --length 60"] {
        let words = format!(
            "birb search busy --lang {language} --time 0.1 --budget 1000000000 --timeout 60"
        );
        let ended = Folder::new().run(&words, "");
        assert_eq!(ended.status, Some(0), "{ended:?}");
    }
}

#[test]
fn the_repl_goes_on_after_each_limit_with_its_definitions() {
    let folder = Folder::new();
    folder.write("large.birb", "🐦".repeat(3_000_000));
    let doubling: String = (1..30)
        .map(|nth| format!("d{nth} = d{0} d{0}\n", nth - 1))
        .collect();
    let hungry = format!(
        ":load large.lam\n:load /dev/zero\n:load large.birb\n:lang lambda\n:load growing.lam\nd0 = 2\n{doubling}:draw d22"
    );
    let endless = ":load stalled\n:load spinning.lam";
    for (lines, limit, cause, count) in [
        (hungry.as_str(), "--max-memory 32M", "out of memory", 5),
        (endless, "--timeout 1", "time limit", 2),
    ] {
        let input = format!("kept = 7\n{lines}\n:format value\nkept\n");
        let ended = folder.run(&format!("birb repl --lang lambda {limit}"), &input);
        assert_eq!(
            (ended.status, &*folder.read("output")),
            (Some(0), "7\n"),
            "{ended:?}"
        );
        assert!(
            ended.errors.matches(cause).count() == count && ended.peak_bytes < 64_000_000,
            "{ended:?}"
        );
    }
}

#[test]
fn the_repl_gives_up_on_a_stalled_pipe_at_the_time_limit() {
    let folder = Folder::new();
    let mut command = folder.command("birb repl --lang lambda --timeout 0.2", ":full 7 9\n");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let _never_read = child.stdout.take();
    let ended = folder.finish(child);
    assert!(
        ended.status == Some(0) && ended.errors.contains("time limit"),
        "{ended:?}"
    );
}

#[test]
fn memory_follows_the_size_of_the_input() {
    let folder = Folder::new();
    let numbered =
        |count: usize, line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    folder.write(
        "base.lam",
        numbered(3000, |nth| format!("base{nth} = {nth}\n")),
    );
    for nth in 0..1000 {
        folder.write(
            &format!("m{nth}.lam"),
            format!("import base\nown{nth} = base{nth}"),
        );
    }
    folder.write(
        "main.lam",
        numbered(1000, |nth| format!("import m{nth}\n")) + "own1",
    );
    folder.write("chain.lam", chain(5000));
    let doubling =
        "d0 = \\x.x\n".to_owned() + &numbered(40, |nth| format!("d{} = d{nth} d{nth}\n", nth + 1));
    let long_entry = format!("(\\x.\n{} x) 1", " (\\y.y)\n".repeat(8000));
    for (words, input) in [
        ("run main.lam --format value", String::new()),
        ("repl --lang lambda", chain(10_000) + ":format value\na9999"),
        ("repl chain.lam", ":format value\na4999".to_owned()),
        ("repl --lang lambda", doubling + ":format value\nd40 1"),
        ("repl --lang lambda", format!(":format value\n{long_entry}")),
    ] {
        let ended = folder.run(&format!("birb {words} --max-memory 32M"), &input);
        assert!(
            folder.read("output") == "1\n" && ended.peak_bytes < 48 * MIB,
            "{words}: {ended:?}"
        );
    }
    for words in ["trace -e", "search why"] {
        let ended = folder.run(&format!(r"birb {words} 10000000(\x.x)"), "");
        assert!(
            ended.errors.contains("nodes") && ended.peak_bytes < 48 * MIB,
            "{words}: {ended:?}"
        );
    }
}
