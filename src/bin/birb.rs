//! The `birb` command.

#[global_allocator]
static ALLOCATOR: birb::cli::Allocator = birb::cli::Allocator;

fn main() -> std::process::ExitCode {
    birb::cli::birb()
}
