//! The `ardend` program.

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: arden::ExitOnFailure<arden::MeteredAllocator> =
    arden::ExitOnFailure::new("ardend", arden::MeteredAllocator);

#[cfg(target_os = "linux")]
fn main() -> std::process::ExitCode {
    arden::run_daemon(std::env::args_os())
}

#[cfg(not(target_os = "linux"))]
fn main() -> std::process::ExitCode {
    eprintln!("ardend: it runs on Linux only");
    std::process::ExitCode::from(2)
}
