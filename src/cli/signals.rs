//! Signals end the run, but first remove the half-written output.

use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr};

/// The signals that ask a run to stop: from a person, a lost terminal, or a batch system whose time is up.
const REQUESTS: [c_int; 4] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU];

/// A file for each of a carrier's 256 streams, and a few more.
const MOST_UNFINISHED: usize = 264;
/// The unfinished output files. A handler may use nothing that locks or allocates, so these are leaked C strings.
static UNFINISHED: [AtomicPtr<c_char>; MOST_UNFINISHED] = [const { AtomicPtr::new(ptr::null_mut()) }; MOST_UNFINISHED];
static DEFER_REQUESTS: AtomicBool = AtomicBool::new(false);
static STOP_REQUESTED: AtomicBool = AtomicBool::new(false);
static DEFERRED_SIGNAL: AtomicI32 = AtomicI32::new(0);

/// The signals that end a process and can be caught. SIGSEGV is left to Rust, which reports a stack overflow with it.
fn ending_signals() -> Vec<c_int> {
    let mut signals = REQUESTS.to_vec();
    signals.extend([libc::SIGQUIT, libc::SIGPIPE, libc::SIGUSR1, libc::SIGUSR2]);
    signals.extend([libc::SIGALRM, libc::SIGVTALRM, libc::SIGPROF]);
    signals.extend([libc::SIGABRT, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGSYS, libc::SIGTRAP]);
    #[cfg(target_os = "linux")]
    {
        signals.extend([libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT]);
        signals.extend(libc::SIGRTMIN()..=libc::SIGRTMAX());
    }
    signals
}

extern "C" fn handle(signal: c_int) {
    if DEFER_REQUESTS.load(SeqCst) && REQUESTS.contains(&signal) {
        let is_first = DEFERRED_SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok();
        STOP_REQUESTED.store(true, SeqCst);
        // A second Ctrl-C means "now". The others are repeated by their senders: `timeout` sends SIGTERM twice.
        if is_first || signal != libc::SIGINT {
            return;
        }
    }
    end_by(signal);
}

#[allow(unsafe_code)]
fn end_by(signal: c_int) {
    const SHRANK: &[u8] = b"ldpcfile: the input file shrank, or could not be read, while it was in use\n";
    // SAFETY: each call is async-signal-safe, and each pointer is to a string that is never freed.
    unsafe {
        for path in UNFINISHED.iter().map(|path| path.load(SeqCst)).filter(|path| !path.is_null()) {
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
fn has_default_action(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL
    }
}

#[allow(unsafe_code)]
pub fn install() {
    for signal in ending_signals() {
        // What `nohup` ignores or a profiler handles stays so. These two were changed only by Rust's start-up.
        if has_default_action(signal) || matches!(signal, libc::SIGPIPE | libc::SIGBUS) {
            // SAFETY: `handle` is safe to run at any moment.
            unsafe { libc::signal(signal, handle as extern "C" fn(c_int) as libc::sighandler_t) };
        }
    }
    // SAFETY: no handler is involved. A write past a limit on file size then fails as a full disk does.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// For as long as this lives, a signal that ends the run removes a file.
pub struct RemoveOnSignal(Option<&'static AtomicPtr<c_char>>);

impl RemoveOnSignal {
    pub fn new(path: &Path) -> Self {
        let Ok(path) = CString::new(path.as_os_str().as_bytes()) else { return Self(None) };
        let path = path.into_raw();
        Self(UNFINISHED.iter().find(|slot| slot.compare_exchange(ptr::null_mut(), path, SeqCst, SeqCst).is_ok()))
    }
}

impl Drop for RemoveOnSignal {
    fn drop(&mut self) {
        if let Some(slot) = self.0 {
            slot.store(ptr::null_mut(), SeqCst);
        }
    }
}

/// From now on, a request to stop only sets the flag that is returned. `end_if_interrupted` then obeys it.
pub fn defer_interrupt() -> &'static AtomicBool {
    DEFER_REQUESTS.store(true, SeqCst);
    &STOP_REQUESTED
}

pub fn end_if_interrupted() {
    DEFER_REQUESTS.store(false, SeqCst);
    match DEFERRED_SIGNAL.load(SeqCst) {
        0 => {}
        signal => end_by(signal),
    }
}
