//! Signals end the run, but first remove the half-written output.

use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// The unfinished output files. A handler may use nothing that locks or allocates, so these are leaked C strings.
static UNFINISHED: [AtomicPtr<c_char>; 4] = [const { AtomicPtr::new(std::ptr::null_mut()) }; 4];
static DEFER_INTERRUPT: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[allow(unsafe_code)]
extern "C" fn handle(signal: c_int) {
    if signal == libc::SIGINT && DEFER_INTERRUPT.swap(false, Ordering::SeqCst) {
        return INTERRUPTED.store(true, Ordering::SeqCst);
    }
    const SHRANK: &[u8] = b"ldpcfile: the input file shrank, or could not be read, while it was in use\n";
    // SAFETY: each call is async-signal-safe, and each pointer is to a string that is never freed.
    unsafe {
        for path in UNFINISHED.iter().map(|path| path.load(Ordering::SeqCst)).filter(|path| !path.is_null()) {
            libc::unlink(path);
        }
        if signal == libc::SIGBUS {
            libc::write(libc::STDERR_FILENO, SHRANK.as_ptr().cast(), SHRANK.len());
            libc::_exit(1);
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

#[allow(unsafe_code)]
pub fn install() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGPIPE, libc::SIGBUS, libc::SIGABRT] {
        // SAFETY: `handle` is safe to run at any moment.
        unsafe {
            let before = libc::signal(signal, handle as extern "C" fn(c_int) as libc::sighandler_t);
            // What the caller ignores, as `nohup` does, stays ignored. SIGPIPE is ignored only by Rust's start-up.
            if before == libc::SIG_IGN && signal != libc::SIGPIPE {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
    // SAFETY: no handler is involved. A write past a limit on file size then fails as a full disk does.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Has `path` removed if a signal ends the run.
pub fn remove_on_signal(path: &Path) {
    let free = UNFINISHED.iter().find(|slot| slot.load(Ordering::SeqCst).is_null());
    if let (Some(slot), Ok(path)) = (free, CString::new(path.as_os_str().as_bytes())) {
        slot.store(path.into_raw(), Ordering::SeqCst);
    }
}

/// From now on, the first Ctrl-C only sets the flag that is returned. `end_if_interrupted` then finishes the job.
pub fn defer_interrupt() -> &'static AtomicBool {
    DEFER_INTERRUPT.store(true, Ordering::SeqCst);
    &INTERRUPTED
}

pub fn end_if_interrupted() {
    if INTERRUPTED.load(Ordering::SeqCst) {
        handle(libc::SIGINT);
    }
}
