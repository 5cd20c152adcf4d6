//! How far a long piece of work on a matrix has come.
//!
//! That work starts in many places, some of them on first use and in a worker thread. So one observer hears of it all,
//! as a logger would.

use std::sync::OnceLock;

/// Hears what is being done and what percentage of it is done, and `None` when that work has ended.
pub type Observer = fn(Option<(&'static str, usize)>);

static OBSERVER: OnceLock<Observer> = OnceLock::new();

/// Only the first call has an effect.
#[cfg(feature = "cli")]
pub fn observe(observer: Observer) {
    OBSERVER.get_or_init(|| observer);
}

/// A piece of work, which ends when this is dropped.
pub struct Work {
    what: &'static str,
    steps: usize,
    /// The count of steps at which the observer is told again.
    next: usize,
}

impl Work {
    pub fn new(what: &'static str, steps: usize) -> Self {
        Self { what, steps, next: 0 }
    }

    pub fn reach(&mut self, step: usize) {
        if step >= self.next
            && let Some(observer) = OBSERVER.get()
        {
            self.next = step + self.steps / 100 + 1;
            observer(Some((self.what, 100 * step / self.steps.max(1))));
        }
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        OBSERVER.get().inspect(|observer| observer(None));
    }
}

/// `steps`, reported as they are taken.
pub fn counted<T>(what: &'static str, steps: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    let mut work = Work::new(what, steps.len());
    steps.enumerate().map(move |(index, step)| {
        work.reach(index);
        step
    })
}
