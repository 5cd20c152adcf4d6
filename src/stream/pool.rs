//! Worker threads whose results come back in the order of their jobs.

use std::collections::VecDeque;
use std::thread;

use crossbeam_channel::{Receiver, Sender};

/// The most threads that can be asked for.
pub const THREAD_LIMIT: usize = 1024;

/// Jobs in flight for each thread. With fewer, a slow job at the head of the queue leaves the other threads idle.
const JOBS_PER_THREAD: usize = 3;

type Task<J, R> = (J, Sender<R>);

pub struct Pool<'a, J, R> {
    threads: usize,
    /// Starts one more thread, and says whether the system allowed it.
    spawn: &'a dyn Fn() -> bool,
    spawned: usize,
    /// Does a job on the calling thread.
    inline: &'a mut dyn FnMut(J) -> R,
    tasks: Sender<Task<J, R>>,
    queue: Receiver<Task<J, R>>,
    results: VecDeque<Receiver<R>>,
}

/// Runs `body` with a pool of up to `threads` workers, each made by `make_worker` on its own thread.
///
/// Threads start only once two jobs are waiting, so a single job, or a single thread, costs no hand-over.
pub fn run<J: Send, R: Send, W: FnMut(J) -> R, T>(
    threads: usize,
    make_worker: impl Fn() -> W + Sync,
    body: impl FnOnce(&mut Pool<'_, J, R>) -> T,
) -> T {
    let (sender, queue) = crossbeam_channel::unbounded::<Task<J, R>>();
    let work = || {
        let mut worker = make_worker();
        for (job, reply) in &queue {
            // Nobody waits for a job that was discarded.
            let _ = reply.send(worker(job));
        }
    };
    thread::scope(|scope| {
        let mut own = None;
        let mut pool = Pool {
            threads,
            spawn: &|| thread::Builder::new().spawn_scoped(scope, work).is_ok(),
            spawned: 0,
            inline: &mut |job| own.get_or_insert_with(&make_worker)(job),
            tasks: sender,
            queue: queue.clone(),
            results: VecDeque::new(),
        };
        let value = body(&mut pool);
        pool.discard();
        value
    })
}

impl<J, R> Pool<'_, J, R> {
    /// Whether a result should be taken before another job is submitted. This is what bounds memory.
    pub fn is_full(&self) -> bool {
        self.results.len() >= if self.threads > 1 { JOBS_PER_THREAD * self.threads } else { 1 }
    }

    pub fn submit(&mut self, job: J) {
        let (reply, result) = crossbeam_channel::bounded(1);
        // The pool holds a receiver itself, so the queue is never closed.
        let _ = self.tasks.send((job, reply));
        self.results.push_back(result);
        let wanted = self.threads.min(self.results.len());
        while wanted > 1 && self.spawned < wanted && (self.spawn)() {
            self.spawned += 1;
        }
    }

    /// Waits for the result of the oldest job, or returns `None` if there is no job.
    pub fn take(&mut self) -> Option<R> {
        let result = self.results.pop_front()?;
        if self.spawned == 0 {
            return self.queue.try_recv().ok().map(|(job, _)| (self.inline)(job));
        }
        // A worker that panicked has dropped its reply; the scope passes the panic on.
        result.recv().ok()
    }

    /// Forgets every job in flight.
    pub fn discard(&mut self) {
        while self.queue.try_recv().is_ok() {}
        self.results.clear();
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_keep_their_order_and_discarded_ones_never_come() {
        for threads in [1, 2, 7] {
            let slow_square = |job: u64| (0..(job * 7919) % 5000).fold(job * job, |sum, _| std::hint::black_box(sum));
            let results = super::run(
                threads,
                || slow_square,
                |pool| {
                    (1000..1003).for_each(|job| pool.submit(job));
                    pool.discard();
                    let mut results = Vec::new();
                    for job in 0..200 {
                        if pool.is_full() {
                            results.extend(pool.take());
                        }
                        pool.submit(job);
                    }
                    results.extend(std::iter::from_fn(|| pool.take()));
                    results
                },
            );
            assert!(results.into_iter().eq((0..200).map(|job| job * job)));
        }
    }
}
