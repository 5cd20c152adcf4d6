//! Time on the wall clock, beside the time for which this thread had a CPU.

use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

fn cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

pub struct Stopwatch {
    wall: Instant,
    cpu: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { cpu: cpu_time(), wall: Instant::now() }
    }

    pub fn wall(&self) -> Duration {
        self.wall.elapsed()
    }

    /// This is a system call, and too slow to be made for each frame.
    pub fn cpu(&self) -> Duration {
        cpu_time().saturating_sub(self.cpu)
    }
}
