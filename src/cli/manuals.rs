//! Generates shell completions and manual pages from the clap definitions of the commands' arguments.

use std::path::Path;

use clap::CommandFactory;

use super::args;
use super::output::write_stdout;
use crate::error::{Error, Result};

fn commands() -> [clap::Command; 3] {
    [
        args::Birb::command(),
        args::Birbc::command(),
        args::Birbvm::command(),
    ]
}

pub fn completions(shell: clap_complete::Shell, name: &str) -> Result<()> {
    let mut command = commands()
        .into_iter()
        .find(|command| command.get_name() == name)
        .expect("clap has checked the name");
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, name, &mut script);
    write_stdout(&script)
}

pub fn pages(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .and_then(|()| {
            commands()
                .into_iter()
                .try_for_each(|command| clap_mangen::generate_to(command, folder))
        })
        .map_err(|cause| Error::io("write the manual pages", &cause).in_file(folder))
}
