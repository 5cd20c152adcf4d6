//! The carrier's phase through one frame. Phases are in turns, and times in symbols from the frame's start.

/// The phase as it would be without phase noise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Course {
    pub phase: f64,
    pub frequency: f64,
    /// How much the frequency changes in a symbol.
    pub drift: f64,
}

impl Course {
    pub fn at(self, time: f64) -> f64 {
        self.phase + time * (self.frequency + time * self.drift / 2.0)
    }

    /// The same course, with its times counted from `time`.
    pub fn from(self, time: f64) -> Self {
        Self { phase: self.at(time), frequency: self.frequency + time * self.drift, drift: self.drift }
    }

    pub fn plus(self, other: Self) -> Self {
        let (phase, frequency) = (self.phase + other.phase, self.frequency + other.frequency);
        Self { phase, frequency, drift: self.drift + other.drift }
    }
}

/// The phase with its noise.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub course: Course,
    /// Some times, in order, and how far the phase is off the course at each. It runs straight between them.
    pub knots: Vec<(f64, f64)>,
    /// The mean square of its error, as far as that can be told.
    pub variance: f64,
}

impl Path {
    pub fn at(&self, time: f64) -> f64 {
        let after = self.knots.partition_point(|knot| knot.0 < time);
        let offset = match (after.checked_sub(1).map(|before| self.knots[before]), self.knots.get(after)) {
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (time - a.0) / (b.0 - a.0),
            (Some(only), None) | (None, Some(&only)) => only.1,
            (None, None) => 0.0,
        };
        self.course.at(time) + offset
    }

    /// The mean square of the angle between two paths through a frame of `len` symbols.
    pub fn distance(&self, other: &Self, len: usize) -> f64 {
        const POINTS: usize = 128;
        let times = (0..POINTS).map(|point| (point as f64 + 0.5) * len as f64 / POINTS as f64);
        times.map(|time| wrapped(self.at(time) - other.at(time)).powi(2)).sum::<f64>() / POINTS as f64
    }
}

/// The same angle, within half a turn of 0.
pub fn wrapped(turns: f64) -> f64 {
    turns - turns.round()
}
