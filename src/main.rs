//! The `ldpcfile` command.

fn main() -> std::process::ExitCode {
    ldpcfile::cli::main()
}

/// Rust's start-up puts `/dev/null` in the place of a closed standard stream, so data would vanish, or an input
/// seem empty, with status 0. This runs earlier and opens it in the wrong direction, so that any use of it fails.
#[allow(unsafe_code)]
extern "C" fn keep_closed_streams_unusable() {
    for (descriptor, direction) in [(libc::STDIN_FILENO, libc::O_WRONLY), (libc::STDOUT_FILENO, libc::O_RDONLY)] {
        // SAFETY: the only pointer is to a constant string. `open` takes the lowest free number, which is this one.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), direction);
            }
        }
    }
}

// It is here and not in the library, so that it runs in no other program.
#[used]
#[allow(unsafe_code)]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_START_UP: extern "C" fn() = keep_closed_streams_unusable;
