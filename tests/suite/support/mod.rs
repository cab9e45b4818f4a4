//! Ways to run the library and the commands.

pub mod oracle;
pub mod reducer;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use birb::{Engine, Format, Language, OptLevel, Program, RunOptions};
use tempfile::TempDir;

pub const LEVELS: [OptLevel; 2] = [OptLevel::O0, OptLevel::O1];
pub const BIRDS: [char; 15] = [
    '🦉', '🦅', '🪽', '🕊', '🦜', '🦆', '🐤', '🐥', '🐣', '🐦', '🦚', '🦤', '🐧', '🦢', '🦩',
];
pub const EAGLE: &str = "🐦🐦🐦🦅🐤🦅🐤🦅🐤";

pub fn path(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

pub fn read(relative: &str) -> String {
    std::fs::read_to_string(path(relative)).unwrap()
}

/// The seeds of a property test. `BIRB_TEST_EFFORT=100` gives a hundred times as many.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("BIRB_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

pub fn options(format: Format) -> RunOptions {
    let mut options = RunOptions::default();
    options.format = Some(format);
    options.max_memory = Some(1 << 30);
    options.no_calculator = true;
    options
}

/// What is done at every chance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stress {
    Nothing,
    /// Collecting and specialising, while fusion keeps the policy that users get.
    Collector,
    CollectorAndFusion,
}

/// The native engine translates everything at once.
pub type Mode = (Engine, Stress);

pub const MODES: &[Mode] = &[
    (Engine::Interpreter, Stress::Nothing),
    (Engine::Interpreter, Stress::CollectorAndFusion),
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    (Engine::Native, Stress::Nothing),
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    (Engine::Native, Stress::CollectorAndFusion),
    (Engine::Interpreter, Stress::Collector),
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    (Engine::Native, Stress::Collector),
];

pub fn in_mode(options: &RunOptions, (engine, stress): Mode) -> RunOptions {
    let mut options = options.clone();
    options.engine = Some(engine);
    options.stress_collector = stress != Stress::Nothing;
    options.stress_fusion = stress == Stress::CollectorAndFusion;
    options
}

pub fn compiled(source: impl AsRef<[u8]>, language: Language, level: OptLevel) -> Program {
    birb::compile(&birb::parse(source.as_ref(), language).unwrap(), level).unwrap()
}

/// The output, without its last newline.
pub fn output(program: &Program, options: &RunOptions) -> birb::Result<String> {
    let mut output = Vec::new();
    birb::run(program, options, std::io::empty(), &mut output)?;
    Ok(String::from_utf8(output)
        .unwrap()
        .strip_suffix('\n')
        .unwrap_or_default()
        .to_owned())
}

pub fn reduce(source: &str, language: Language, format: Format) -> String {
    output(&compiled(source, language, OptLevel::O1), &options(format)).unwrap()
}

/// Under an emulator, `BIRB_TEST_COMMANDS` is a folder of scripts that start the commands in it too.
pub fn binary(name: &str) -> PathBuf {
    let built = || Path::new(env!("CARGO_BIN_EXE_birb")).with_file_name(name);
    std::env::var_os("BIRB_TEST_COMMANDS")
        .map_or_else(built, |folder| Path::new(&folder).join(name))
        .with_extension(std::env::consts::EXE_EXTENSION)
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, status: i32, cause: &str) -> Self {
        assert!(
            self.status == Some(status) && self.err.contains(cause),
            "expected {status} and {cause:?}, got {:?}: {}",
            self.status,
            self.err
        );
        self
    }
}

/// An empty folder to run commands in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The first word is one of our commands, or `sh`, which finds them on its path.
    pub fn command(&self, words: &[&str]) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders = [binary("birb").parent().unwrap().to_owned()]
            .into_iter()
            .chain(std::env::split_paths(&inherited));
        let mut command = Command::new(if words[0] == "sh" {
            "sh".into()
        } else {
            binary(words[0])
        });
        command
            .args(&words[1..])
            .current_dir(self.0.path())
            .env("PATH", std::env::join_paths(folders).unwrap());
        command
            .env("BIRB_HISTORY", self.path("history"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn feed(&self, words: &[&str], input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.command(words).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        // The command may well end without reading.
        std::thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: output.status.code(),
            out: text(&output.stdout),
            err: text(&output.stderr),
            bytes: output.stdout,
        }
    }

    pub fn run(&self, words: &[&str]) -> Ran {
        self.feed(words, "")
    }
}

/// Runs `birb` with these arguments.
pub fn birb(arguments: &[&str]) -> Ran {
    birb_fed(arguments, "")
}

pub fn birb_fed(arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    Folder::new().feed(&[&["birb"], arguments].concat(), input)
}
