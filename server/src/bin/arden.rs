//! The `arden` program.

#[global_allocator]
static ALLOCATOR: arden::ExitOnFailure<mimalloc::MiMalloc> =
    arden::ExitOnFailure::new("arden", mimalloc::MiMalloc);

fn main() -> std::process::ExitCode {
    arden::run_command(std::env::args_os())
}
