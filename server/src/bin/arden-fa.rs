//! The `arden-fa` program.

#[global_allocator]
static ALLOCATOR: arden::ExitOnFailure<mimalloc::MiMalloc> =
    arden::ExitOnFailure::new("arden-fa", mimalloc::MiMalloc);

fn main() -> std::process::ExitCode {
    arden::run_automata(std::env::args_os())
}
