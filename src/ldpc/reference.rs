//! The int8 decoder in plain integers. Both engines match it bit for bit, on every back end.

use super::check_node::{Correction, LEAF_LIMIT, MESSAGE_LIMIT, Rule};
use crate::code::{CirculantMatrix, SparseMatrix};

/// A check's bits.
type Check = Vec<usize>;

pub struct Reference {
    rule: Rule,
    /// The checks of one layer all see the posteriors as the layer before left them.
    layers: Vec<Vec<Check>>,
    messages: Vec<Vec<Vec<i8>>>,
    channel: Vec<i8>,
    pub posteriors: Vec<i8>,
}

fn box_plus(correction: &Correction, low: i32, high: i32) -> i32 {
    (low - i32::from(correction[(high - low).clamp(0, 15) as usize])).max(0)
}

/// A check's reply to each of its inputs.
pub fn replies(rule: Rule, inputs: &[i8]) -> Vec<i8> {
    let mut sorted: Vec<i32> = inputs.iter().map(|&input| i32::from(input).abs()).chain([127; 3]).collect();
    sorted.sort_unstable();
    let limit = i32::from(MESSAGE_LIMIT);
    let magnitude = |own: i32| match rule {
        Rule::BoxPlus(_) | Rule::Graded => {
            let correction = *rule.correction(inputs.len()).unwrap();
            let to_weakest = box_plus(&correction, sorted[1], sorted[2]);
            box_plus(&correction, sorted[0], to_weakest).min(limit).max(to_weakest.min(limit) - (own - sorted[0]))
        }
        Rule::MinSum { factor, offset } => {
            let scaled = |size: i32| ((size * i32::from(factor) + 128) / 256 - i32::from(offset)).clamp(0, limit);
            let to_weakest = scaled(sorted[1]).min(127 - own).max(scaled(sorted[0]));
            if own == sorted[0] { to_weakest } else { scaled(sorted[0]) }
        }
    };
    let failed = inputs.iter().filter(|&&input| input < 0).count() % 2 == 1;
    let reply = |&input: &i8| match (input, failed) {
        (i8::MAX, false) | (i8::MIN, true) => 0,
        _ => (if (input < 0) != failed { -1 } else { 1 }) * magnitude(i32::from(input).abs()) as i8,
    };
    inputs.iter().map(reply).collect()
}

impl Reference {
    /// `closing_bit` is the last parity bit of an accumulator. It is in one check only, but escapes `LEAF_LIMIT`, as it
    /// does in the frame engine.
    fn new(layers: Vec<Vec<Check>>, closing_bit: Option<usize>, rule: Rule, channel: &[i8]) -> Self {
        let messages = layers.iter().map(|layer| layer.iter().map(|check| vec![0; check.len()]).collect()).collect();
        let mut weights = vec![0; channel.len()];
        layers.iter().flatten().flatten().chain(&closing_bit).for_each(|&bit| weights[bit] += 1);
        let limited =
            |(&value, weight): (&i8, u32)| if weight == 1 { value.clamp(-LEAF_LIMIT, LEAF_LIMIT) } else { value };
        let channel: Vec<i8> = channel.iter().zip(weights).map(limited).collect();
        Self { rule, layers, messages, posteriors: channel.clone(), channel }
    }

    /// One check at a time, as the batch engine goes.
    pub fn by_checks(matrix: &SparseMatrix, rule: Rule, channel: &[i8]) -> Self {
        Self::new(
            matrix.rows().map(|row| vec![row.iter().map(|&bit| bit as usize).collect()]).collect(),
            None,
            rule,
            channel,
        )
    }

    /// One layer of circulants at a time, as the frame engine goes.
    pub fn by_layers(form: &CirculantMatrix, rule: Rule, channel: &[i8]) -> Self {
        let layer = |layer| (0..form.z).map(|t| form.check(layer, t).collect()).collect();
        Self::new(
            (0..form.layers.len()).map(layer).collect(),
            form.accumulator.then(|| form.columns() - 1),
            rule,
            channel,
        )
    }

    /// One layered iteration. Returns how many checks failed on their inputs.
    pub fn layered(&mut self) -> u32 {
        let mut failed = 0;
        let mut before = vec![None; self.posteriors.len()];
        for (layer, messages) in self.layers.iter().zip(&mut self.messages) {
            let mut updates = Vec::new();
            for (check, messages) in layer.iter().zip(messages) {
                let inputs = inputs(check, messages, &self.posteriors);
                failed += inputs.iter().filter(|&&input| input < 0).count() as u32 % 2;
                for (edge, reply) in replies(self.rule, &inputs).into_iter().enumerate() {
                    let posterior = inputs[edge].saturating_add(reply);
                    messages[edge] = posterior - inputs[edge];
                    updates.push((edge, check[edge], posterior));
                }
            }
            // A bit's first update in the layer replaces it, and each later one adds its change.
            updates.sort_by_key(|&(edge, ..)| edge);
            for &(_, bit, updated) in &updates {
                let posterior = &mut self.posteriors[bit];
                match before[bit] {
                    None => before[bit] = Some(std::mem::replace(posterior, updated)),
                    Some(before) => *posterior = posterior.saturating_add(updated.saturating_sub(before)),
                }
            }
            updates.iter().for_each(|&(_, bit, _)| before[bit] = None);
        }
        failed
    }

    /// One flooding iteration. Returns how many checks failed on their inputs.
    pub fn flooding(&mut self) -> u32 {
        let (mut sums, mut failed) = (self.channel.clone(), 0);
        for (check, messages) in self.layers.iter().flatten().zip(self.messages.iter_mut().flatten()) {
            let inputs = inputs(check, messages, &self.posteriors);
            failed += inputs.iter().filter(|&&input| input < 0).count() as u32 % 2;
            *messages = replies(self.rule, &inputs);
            check.iter().zip(messages).for_each(|(&bit, reply)| sums[bit] = sums[bit].saturating_add(*reply));
        }
        self.posteriors = sums;
        failed
    }

    pub fn halve(&mut self) {
        self.posteriors.iter_mut().chain(self.messages.iter_mut().flatten().flatten()).for_each(|value| *value /= 2);
    }

    pub fn satisfied(&self) -> bool {
        let passes = |check: &Check| check.iter().filter(|&&bit| self.posteriors[bit] < 0).count() % 2 == 0;
        self.layers.iter().flatten().all(passes)
    }
}

fn inputs(check: &Check, messages: &[i8], posteriors: &[i8]) -> Vec<i8> {
    check.iter().zip(messages).map(|(&bit, &message)| posteriors[bit].saturating_sub(message)).collect()
}
