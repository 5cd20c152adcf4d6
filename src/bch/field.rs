//! Arithmetic in GF(2^m), for m up to 16.

/// GF(2^m) by logarithm tables. An element's bit i is the coefficient of α^i.
#[derive(Debug)]
pub struct Field {
    m: usize,
    powers: Vec<u16>,
    logs: Vec<u16>,
}

impl Field {
    /// The field whose generator α is a root of the primitive `polynomial`, given with its leading term.
    pub fn new(polynomial: u32) -> Self {
        let m = polynomial.ilog2() as usize;
        let order = (1 << m) - 1;
        let (mut powers, mut logs) = (vec![0; order], vec![0; order + 1]);
        let mut element = 1u32;
        for (exponent, power) in powers.iter_mut().enumerate() {
            (*power, logs[element as usize]) = (element as u16, exponent as u16);
            element = element << 1 ^ (polynomial * (element >> (m - 1)));
        }
        Self { m, powers, logs }
    }

    pub fn m(&self) -> usize {
        self.m
    }

    /// 2^m - 1, the number of non-zero elements.
    #[inline]
    pub fn order(&self) -> usize {
        self.powers.len()
    }

    /// α^`exponent`.
    #[inline]
    pub fn power(&self, exponent: usize) -> u16 {
        self.powers[exponent % self.order()]
    }

    /// The exponent of a non-zero `element`.
    #[inline]
    pub fn log(&self, element: u16) -> usize {
        self.logs[usize::from(element)].into()
    }

    /// `element` times α^`exponent`, for an exponent of at most `order()`.
    #[inline]
    pub fn scale(&self, element: u16, exponent: usize) -> u16 {
        if element == 0 {
            return 0;
        }
        self.product_of_powers(self.log(element), exponent)
    }

    /// α^`a` times α^`b`, where `a` is below `order()` and `b` at most that.
    #[inline]
    pub fn product_of_powers(&self, a: usize, b: usize) -> u16 {
        self.powers[self.add_exponents(a, b)]
    }

    /// The exponent of that product.
    #[inline]
    pub fn add_exponents(&self, a: usize, b: usize) -> usize {
        (a + b).min((a + b).wrapping_sub(self.order()))
    }

    /// The exponent of `a` divided by `b`, neither of which is 0.
    #[inline]
    pub fn log_of_ratio(&self, a: u16, b: u16) -> usize {
        self.add_exponents(self.log(a), self.order() - self.log(b))
    }

    #[inline]
    pub fn mul(&self, a: u16, b: u16) -> u16 {
        if b == 0 { 0 } else { self.scale(a, self.log(b)) }
    }

    /// `a` divided by a non-zero `b`.
    #[inline]
    pub fn div(&self, a: u16, b: u16) -> u16 {
        self.scale(a, self.order() - self.log(b))
    }

    /// The value at `x` of the polynomial with these coefficients, lowest first.
    pub fn evaluate(&self, polynomial: &[u16], x: u16) -> u16 {
        polynomial.iter().rev().fold(0, |sum, &coefficient| self.mul(sum, x) ^ coefficient)
    }
}
