//! The `sumrate` command.

fn main() -> std::process::ExitCode {
    sumrate::run_command_line()
}
