//! Sums of rotations of z bits: polynomials over GF(2), modulo x^z + 1.

/// Whether each shift from 0 to z - 1 is in the sum.
#[derive(Clone)]
pub struct Polynomial(Vec<bool>);

impl Polynomial {
    /// The sum of `shifts`, in which two alike cancel.
    pub fn new(z: usize, shifts: impl IntoIterator<Item = usize>) -> Self {
        let mut terms = vec![false; z];
        shifts.into_iter().for_each(|shift| terms[shift % z] ^= true);
        Self(terms)
    }

    pub fn shifts(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&shift| self.0[shift])
    }

    /// Adds `a` times `b`.
    fn add_product(&mut self, a: &Self, b: &Self) {
        let add = |sum: &mut [bool], terms: &[bool]| sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum ^= term);
        for shift in a.shifts() {
            let (unwrapped, wrapped) = b.0.split_at(b.0.len() - shift);
            add(&mut self.0[shift..], unwrapped);
            add(&mut self.0, wrapped);
        }
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = Self::new(self.0.len(), []);
        product.add_product(self, other);
        product
    }

    /// The inverse of a single rotation, or of any odd number of them if z is a power of 2.
    fn inverse(&self) -> Option<Self> {
        let (z, shifts) = (self.0.len(), Vec::from_iter(self.shifts()));
        if let [shift] = shifts[..] {
            return Some(Self::new(z, [z - shift]));
        }
        if !z.is_power_of_two() || shifts.len().is_multiple_of(2) {
            return None;
        }
        // Squaring doubles each shift, so the z-th power is 1. The inverse is then the power z - 1 = 1 + 2 + 4 + ...
        let powers = (0..z.ilog2()).map(|power| Self::new(z, shifts.iter().map(|shift| shift << power)));
        powers.reduce(|product, power| power.times(&product))
    }
}

/// The inverse of a square matrix of polynomials, by Gauss and Jordan, if each column has an invertible pivot.
pub fn invert(mut rows: Vec<Vec<Polynomial>>, z: usize) -> Option<Vec<Vec<Polynomial>>> {
    let size = rows.len();
    for (index, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| Polynomial::new(z, (column == index).then_some(0))));
    }
    for column in 0..size {
        let (found, inverse) = (column..size).find_map(|index| Some((index, rows[index][column].inverse()?)))?;
        let pivot: Vec<_> = rows.remove(found).iter().map(|entry| entry.times(&inverse)).collect();
        for row in &mut rows {
            let factor = row[column].clone();
            row.iter_mut().zip(&pivot).for_each(|(entry, other)| entry.add_product(&factor, other));
        }
        rows.insert(column, pivot);
    }
    Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())
}
