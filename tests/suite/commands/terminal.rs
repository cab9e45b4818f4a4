//! What happens only on a terminal, through a pseudo-terminal.

use rexpect::session::{Options, PtySession, spawn_with_options};

use crate::support::Folder;

fn on_terminal(folder: &Folder, words: &[&str]) -> PtySession {
    let piped = folder.command(words);
    let mut command = std::process::Command::new(piped.get_program());
    command
        .args(piped.get_args())
        .env("TERM", "xterm")
        .env("BIRB_HISTORY", folder.path("history"));
    spawn_with_options(
        command,
        Options::new()
            .timeout_ms(Some(60_000))
            .strip_ansi_escape_codes(true),
    )
    .unwrap()
}

/// Types at the prompt once it is there, and waits for `answer`.
fn ask(terminal: &mut PtySession, keys: &str, answer: &str) {
    terminal.exp_string("birb> ").unwrap();
    terminal.send(keys).unwrap();
    terminal.flush().unwrap();
    terminal.exp_string(answer).unwrap();
}

#[test]
fn the_repl_completes_remembers_and_survives_ctrl_c() {
    let folder = Folder::new();
    let mut terminal = on_terminal(&folder, &["birb", "repl", "--timeout", "600"]);
    ask(&mut terminal, ":for\t value\r", "\n");
    ask(&mut terminal, "two = :sw\t:penguin:\t:sim\t\r", "\n");
    ask(&mut terminal, ":parrot: tw\t\r", "4\r\n");
    ask(&mut terminal, ":parrot: it\r", "256\r\n");
    ask(&mut terminal, "🦜🦜\r", "Ctrl-C stops");
    terminal.send_control('c').unwrap();
    terminal.exp_string("interrupted").unwrap();
    ask(&mut terminal, "\x1b[A\x1b[A\x1b[A\r", "4\r\n");
    ask(&mut terminal, "\x04", "\n");
    terminal.exp_eof().unwrap();
    assert!(
        String::from_utf8(folder.read("history"))
            .unwrap()
            .contains("two = 🦢🐧🐦")
    );
}

#[test]
fn a_long_run_shows_progress() {
    let folder = Folder::new();
    let mut terminal = on_terminal(&folder, &["birb", "run", "-e", "🦜🦜", "--timeout", "600"]);
    assert!(terminal.exp_regex(r"[\d,]+ steps, peak heap").is_ok());
}

#[test]
fn ctrl_c_stops_a_program_that_waits_for_input_in_the_repl() {
    let folder = Folder::new();
    let mut terminal = on_terminal(&folder, &["birb", "repl", "--lang", "lazybird"]);
    terminal.exp_string("lazybird> ").unwrap();
    terminal.send_line("`.O`.K`_k").unwrap();
    terminal.exp_string("OK").unwrap();
    terminal.send_control('c').unwrap();
    assert!(terminal.exp_string("interrupted").is_ok());
}

/// What a command shows on a terminal of 20 columns, escape codes and all.
fn shown(script: &str) -> String {
    let folder = Folder::new();
    let piped = folder.command(&["birb"]);
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", &format!("stty cols 20 rows 20; {script}")])
        .env("birb", piped.get_program())
        .env("TERM", "xterm")
        .env_remove("NO_COLOR");
    let options = Options::new().timeout_ms(Some(60_000));
    let mut terminal = spawn_with_options(command, options).unwrap();
    terminal.exp_eof().unwrap()
}

#[test]
fn colour_honours_no_color() {
    for command in ["$birb trace -e 🦉🐦", "$birb run -e none"] {
        assert!(shown(command).contains('\x1b'));
        assert!(!shown(&format!("NO_COLOR=1 {command}")).contains('\x1b'));
    }
}

#[test]
fn colour_follows_clicolor_as_the_usage_messages_do() {
    for command in [
        "$birb trace -e 🦉🐦",
        "$birb run -e none",
        "$birb run --wrong",
    ] {
        for (variables, pipe, has_colour) in [
            ("CLICOLOR=0", "", false),
            ("CLICOLOR=1 TERM=dumb", "", true),
            ("CLICOLOR=1", "2>&1 | cat", false),
            ("CLICOLOR_FORCE=1", "2>&1 | cat", true),
            ("CLICOLOR_FORCE=1 NO_COLOR=1", "", false),
        ] {
            let script = format!("{variables} {command} {pipe}");
            assert_eq!(shown(&script).contains('\x1b'), has_colour, "{script}");
        }
    }
}

#[test]
fn ctrl_c_stops_a_load_and_keeps_the_definitions() {
    let folder = Folder::new();
    folder.run(&["sh", "-c", "mkfifo stalled"]).ok();
    let mut terminal = on_terminal(&folder, &["birb", "repl"]);
    ask(&mut terminal, "kept = 🐧\r", "\n");
    ask(
        &mut terminal,
        &format!(":load {}\r", folder.path("stalled").display()),
        "\n",
    );
    // This returns once the REPL has opened the pipe.
    let _writer = std::fs::File::create(folder.path("stalled")).unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_string("interrupted").unwrap();
    ask(&mut terminal, "kept\r", "-- kept");
}

#[test]
fn a_diagram_that_is_wider_than_the_terminal_says_so() {
    assert!(shown("$birb draw --lang lambda -e 30").contains("columns"));
    assert!(!shown("$birb draw --lang lambda -e 2").contains("columns"));
}
