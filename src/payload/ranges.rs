//! Ascending ranges of bytes or frames, for messages.

use std::fmt;
use std::ops::Range;

/// The most ranges that are kept apart. The last then grows to cover any more, so that memory stays bounded.
const MOST: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ranges {
    ranges: Vec<Range<u64>>,
    total: u64,
}

impl Ranges {
    pub fn add(&mut self, range: Range<u64>) {
        self.total += range.end - range.start;
        let is_full = self.ranges.len() == MOST;
        match self.ranges.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.end == range.start || is_full => last.end = range.end,
            _ => self.ranges.push(range),
        }
    }

    pub fn as_slice(&self) -> &[Range<u64>] {
        &self.ranges
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    /// The first `count` ranges as text, with a mark if there are more.
    pub fn first(&self, count: usize) -> String {
        let first = Self { ranges: self.ranges.iter().take(count).cloned().collect(), total: 0 };
        format!("{first}{}", if self.ranges.len() > count { ", ..." } else { "" })
    }
}

/// Inclusive ranges, such as `3, 7-9`.
impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, range) in self.ranges.iter().enumerate() {
            let separator = match index {
                0 => "",
                _ if index + 1 == MOST => " and some of ",
                _ => ", ",
            };
            write!(f, "{separator}{}", range.start)?;
            if range.end - range.start > 1 {
                write!(f, "-{}", range.end - 1)?;
            }
        }
        Ok(())
    }
}
