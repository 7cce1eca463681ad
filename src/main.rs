//! The `modelpoint` program.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    modelpoint::run(std::env::args_os()).into()
}
