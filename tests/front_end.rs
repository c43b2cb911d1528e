//! The command line, compiled outside the crate: that fails if it uses anything but the public interface.

#[path = "../src"]
mod outside {
    pub mod cli;
}

fn main() -> std::process::ExitCode {
    outside::cli::main()
}
