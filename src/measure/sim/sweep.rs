//! What is to be simulated: the channel's values, when a point stops, and which share of the frames.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::SimError;
use crate::fault::{Fault, Result};
use crate::modem::Fading;

/// The most points in a sweep.
pub const POINT_LIMIT: usize = 1000;

/// The most shards of a run.
pub const SHARD_LIMIT: u32 = 100_000;

/// The quantity that is swept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    #[default]
    Ebn0Db,
    Esn0Db,
    /// The chance that a hard-decision channel flips a bit.
    ChannelBer,
    /// The chance that a channel without noise erases a bit.
    Erasures,
}

impl Axis {
    pub fn is_gaussian(self) -> bool {
        matches!(self, Self::Ebn0Db | Self::Esn0Db)
    }
}

/// A value, `FROM:STEP:TO`, or several of these with commas between.
#[derive(Clone, Debug, PartialEq)]
pub struct Steps(pub Vec<f64>);

impl FromStr for Steps {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let mut values = Vec::new();
        for part in text.split(',') {
            let number = |text: &str| text.trim().parse().ok().filter(|value: &f64| value.abs() < 1e6);
            let (from, step, to) = match part.split(':').map(number).collect::<Option<Vec<_>>>().as_deref() {
                Some(&[value]) => (value, 1.0, value),
                Some(&[from, step, to]) => (from, step, to),
                _ => return Err(SimError::StepsSyntax.into()),
            };
            let steps = ((to - from) / step + 1e-9).floor();
            if step == 0.0 || steps < 0.0 {
                return Err(SimError::StepsDiverge { from, step, to }.into());
            } else if steps + values.len() as f64 >= POINT_LIMIT as f64 {
                return Err(SimError::TooManyPoints { most: POINT_LIMIT }.into());
            }
            // Rounded, so that 0.1 + 0.2 is the same point, with the same noise, as 0.3.
            values
                .extend((0..=steps as u32).map(|index| ((from + f64::from(index) * step) * 1e12).round() / 1e12 + 0.0));
        }
        Ok(Self(values))
    }
}

/// Share `index`, from 1, of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// The numbers of its frames, out of `total`.
    pub fn frames(self, total: u64) -> Range<u64> {
        let edge = |index: u32| (u128::from(total) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index - 1)..edge(self.index)
    }
}

impl FromStr for Shard {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        };
        parse()
            .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= SHARD_LIMIT)
            .ok_or_else(|| SimError::ShardSyntax { most: SHARD_LIMIT }.into())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    pub axis: Axis,
    pub values: Vec<f64>,
    /// The name of a [`Fading`] before the Gaussian noise.
    pub fading: Option<String>,
    /// The chance that a bit is erased after the channel that is swept.
    pub erasures: Option<f64>,
    pub seed: u64,
    /// A point ends with the frame that brings this many frame errors.
    pub frame_errors: Option<u64>,
    /// The most frames of a point, over all shards.
    pub max_frames: Option<u64>,
    /// The sweep ends with the first point whose frame error rate is no higher.
    pub until_fer: Option<f64>,
}

impl Sweep {
    pub(super) fn fading(&self) -> Option<Fading> {
        self.fading.as_ref()?.parse().ok()
    }

    pub(super) fn check(&self, shard: Option<Shard>) -> Result<()> {
        let outside = |least: f64, most: f64| self.values.iter().any(|value| !(least..=most).contains(value));
        let problem = if self.axis == Axis::ChannelBer && outside(0.0, 0.5) {
            SimError::ChannelBer
        } else if self.axis == Axis::Erasures && outside(0.0, 1.0)
            || self.erasures.is_some_and(|p| !(0.0..=1.0).contains(&p))
        {
            SimError::Erasures
        } else if self.fading.is_some() && (self.fading().is_none() || !self.axis.is_gaussian()) {
            SimError::Fading
        } else if outside(-30.0, 50.0) {
            SimError::Level
        } else if self.frame_errors == Some(0) || self.max_frames == Some(0) {
            SimError::NoFrames
        } else if self.until_fer.is_some_and(|fer| !(1e-15..1.0).contains(&fer)) {
            SimError::FinalFer
        } else if shard.is_some() && self.max_frames.is_none() {
            SimError::ShardWithoutTotal
        } else if shard.is_some() && (self.frame_errors.is_some() || self.until_fer.is_some()) {
            SimError::ShardStopsOnErrors
        } else {
            return Ok(());
        };
        Err(problem.into())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn steps_include_their_end_and_go_either_way() {
        let parse = |text: &str| text.parse::<Steps>().map(|steps| steps.0).ok();
        assert_eq!(parse("0.1:0.1:0.3"), Some(vec![0.1, 0.2, 0.3]));
        assert_eq!(parse("1:-1.5:-2.5,1e-5"), Some(vec![1.0, -0.5, -2.0, 1e-5]));
        for bad in ["", "1:2", "1:0:2", "1:0:1", "2:1:1", "nan", "inf", "0:1e-9:1", "1:2:3:4", "1,"] {
            assert_eq!(parse(bad), None, "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..Default::default() })]

        #[test]
        fn any_text_gives_an_error_or_a_bounded_value(text in "(-?[0-9]{0,2}(\\.[0-9]|e-?[0-9]{1,3})?[:::,/é]?){1,4}") {
            if let Ok(Steps(values)) = text.parse() {
                prop_assert!((1..=POINT_LIMIT).contains(&values.len()) && values.iter().all(|value| value.is_finite()));
            }
            if let Ok(shard) = text.parse::<Shard>() {
                prop_assert!(!shard.frames(u64::MAX).is_empty());
            }
        }

        #[test]
        fn shards_take_every_frame_once(total in 0..100u64, count in 1..20u32) {
            let frames = (1..=count).flat_map(|index| Shard { index, count }.frames(total));
            prop_assert!(frames.eq(0..total));
        }
    }
}
