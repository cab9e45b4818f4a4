//! Runs the `console` blocks of the documentation, and checks its links.
//!
//! A line after `$ ` is a command, and the lines under it are all that it prints. A line that is
//! only `…` stands for any lines. Each page runs in a folder of its own, with the samples.

use std::path::PathBuf;

use crate::support::{Folder, path};

fn pages() -> Vec<PathBuf> {
    let files = ["docs", "vm-spec"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(path(folder)).unwrap())
        .map(|entry| entry.unwrap().path());
    files
        .filter(|file| file.extension().is_some_and(|ending| ending == "md"))
        .chain([path("README.md").into()])
        .collect()
}

fn matches(expected: &[&str], printed: &[&str]) -> bool {
    match expected {
        [] => printed.is_empty(),
        ["…", rest @ ..] => (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && matches(rest, &printed[1..]),
    }
}

/// Returns how many commands it ran.
fn run_blocks(wanted: impl Fn(&str) -> bool) -> usize {
    let mut commands = 0;
    for page in pages() {
        let folder = Folder::new();
        folder
            .run(&["sh", "-c", &format!("cp -R '{}' samples", path("samples"))])
            .ok();
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("\n```").next().unwrap());
        for entry in blocks
            .filter(|block| wanted(block))
            .flat_map(|block| block.split("\n$ ").skip(1))
        {
            let lines: Vec<&str> = entry.lines().collect();
            let ran = folder.run(&["sh", "-c", &format!("exec 2>&1; {}", lines[0])]);
            assert!(
                matches(&lines[1..], &ran.out.lines().collect::<Vec<&str>>()),
                "{}: $ {}\n{}",
                page.display(),
                lines[0],
                ran.out
            );
            assert_eq!(
                ran.status != Some(0),
                ran.out.contains("error: "),
                "{}",
                lines[0]
            );
            commands += 1;
        }
    }
    commands
}

#[test]
fn the_commands_shown_print_what_is_shown() {
    assert!(run_blocks(|block| !block.contains("$ parallel")) > 30);
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_gnu_parallel_example_works() {
    assert!(run_blocks(|block| block.contains("$ parallel")) >= 2);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        for target in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                target.starts_with("https://") || page.parent().unwrap().join(target).exists(),
                "{}: {target}",
                page.display()
            );
        }
    }
}
