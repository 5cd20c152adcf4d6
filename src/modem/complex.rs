//! The little complex arithmetic that carrier recovery needs.

use std::f64::consts::TAU;
use std::ops::{Add, Mul};

use super::Symbol;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Complex {
    pub re: f32,
    pub im: f32,
}

impl Complex {
    /// The point of the unit circle at `turns` whole circles, which may be many.
    pub fn turn(turns: f64) -> Self {
        let (im, re) = libm::sincosf(((turns - turns as i64 as f64) * TAU) as f32);
        Self { re, im }
    }

    /// The angle in whole circles, within ±1/2.
    pub fn turns(self) -> f64 {
        f64::from(libm::atan2f(self.im, self.re)) / TAU
    }

    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    pub fn power(self) -> f32 {
        self.re * self.re + self.im * self.im
    }

    pub fn abs(self) -> f32 {
        self.power().sqrt()
    }

    /// The `order`th power of the unit number at the same angle, and 0 for 0. `order` is at least 1.
    pub fn harmonic(self, order: u32) -> Self {
        let unit = self * (1.0 / self.abs().max(f32::MIN_POSITIVE));
        (0..order.ilog2()).rev().fold(unit, |z, bit| if order >> bit & 1 == 1 { z * z * unit } else { z * z })
    }

    /// Times j to the power of `count`.
    pub fn quarter_turns(self, count: u8) -> Self {
        let Self { re, im } = self;
        [[re, im], [-im, re], [-re, -im], [im, -re]][usize::from(count % 4)].into()
    }
}

impl From<Symbol> for Complex {
    fn from([re, im]: Symbol) -> Self {
        Self { re, im }
    }
}

impl Add for Complex {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Mul for Complex {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

impl Mul<f32> for Complex {
    type Output = Self;

    fn mul(self, factor: f32) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl std::iter::Sum for Complex {
    fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
        values.fold(Self::default(), Add::add)
    }
}
