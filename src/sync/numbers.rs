//! Which kind of number some bytes hold, once its size is known. This only orders the trials; the parity checks decide.
//!
//! LLRs are as often negative as positive, and smaller ones are commoner. Read in the wrong way they lose that, and take
//! more bits to describe. So the readings are compared by their *cost*: the bits that a value takes under some model.

use super::readings::{self, Guess, kinds_of_byte};
use crate::bits::scale::sample_positions;
use crate::format::{Element, Form, Format, Layout, Number, Word};
use crate::framing::Hints;

/// The numbers that are looked at, and the fewest that say anything.
const SAMPLES: usize = 2048;
const LEAST_SAMPLES: usize = 24;
/// A histogram has four bins to an octave: the exponent of an `f32`, and two bits more.
const DROPPED_BITS: u32 = 21;

/// What is added to the cost of the less usual byte order, and of values that do not start where the input does. A
/// big-endian value looks much like a little-endian one that starts a few bytes off, and the difference between them,
/// 0.1 bit or more where it matters, must outweigh these.
const BIG_ENDIAN_COST: f32 = 0.02;
const MISALIGNED_COST: f32 = 0.03;
/// The sampling error of a difference in cost is less than this over the root of the number of samples.
const COST_ERROR: f32 = 2.0;
/// What is taken off the cost for each low bit that is always 0: the bit itself, and a little more. Values without
/// noise are round numbers, and give no other clue to their type.
const ROUND_BIT_GAIN: f32 = 1.02;

/// A *word* is an integer that may be narrower than the number that stores it. Its sign bit must be set in `SIGN_SHARE`
/// of the values, and the bits above that in no more than `STRAY_SHARE`.
const SIGN_SHARE: std::ops::RangeInclusive<f32> = 0.1..=0.9;
const STRAY_SHARE: f32 = 0.005;
/// The least cost that a reading as words must save to be preferred. Real words save most of the bit that plain
/// positive numbers would waste on their sign.
const LEAST_GAIN_OF_WORDS: f32 = 0.6;
/// Bytes are tried as sign and magnitude if that saves this much.
const LEAST_GAIN_OF_SIGN_MAGNITUDE: f32 = 0.3;
/// Wider numbers with the same signs are all tried if they cost no more than this above the best.
const RIVAL_COST: f32 = 1.0;

const FORMS: [Form; 3] = [Form::TwosComplement, Form::Offset, Form::SignMagnitude];

/// The stored bits of some of the numbers in `bytes`.
fn sample(number: Number, bytes: &[u8]) -> Vec<u64> {
    let size = usize::from(number.bytes);
    sample_positions(bytes.len() / size, SAMPLES).map(|index| number.stored(&bytes[index * size..])).collect()
}

/// The binary logarithm of the step from one stored value to the next, at this size.
fn step_bits(number: Number, size: f32) -> f32 {
    let (fraction_bits, least_exponent) = match (number.word, number.bytes) {
        (Some(_), _) => return 0.0,
        (None, 2) => (10, -14),
        (None, 4) => (23, -126),
        (None, _) => (52, -126),
    };
    (((size.to_bits() >> 23) as i32 - 127).max(least_exponent) - fraction_bits) as f32
}

/// The cost under a histogram of the magnitudes, which fits any channel.
fn histogram_cost(number: Number, sample: &[u64]) -> f32 {
    let mut counts = [0u16; 1 << (31 - DROPPED_BITS)];
    sample.iter().for_each(|&stored| counts[(number.value(stored).abs().to_bits() >> DROPPED_BITS) as usize] += 1);
    let blanks = sample.iter().filter(|&&stored| is_blank(number, stored)).count();
    let bin_cost = |(bin, &count): (u32, &u16)| {
        let [low, high] = [bin, bin + 1].map(|edge| f32::from_bits(edge << DROPPED_BITS));
        let within = match (bin, low.is_finite() && high.is_finite()) {
            (0, _) if number.word.is_some() || usize::from(count) == blanks => 0.0,
            // Floats that are next to 0, and those that are no numbers, could be anything.
            (0, _) | (_, false) => f32::from(8 * number.bytes),
            _ => 1.0 + ((high - low).log2() - step_bits(number, low)).max(0.0),
        };
        f32::from(count) * (within + (sample.len() as f32 / f32::from(count)).log2())
    };
    (0..).zip(&counts).filter(|bin| *bin.1 > 0).map(bin_cost).sum::<f32>() / sample.len().max(1) as f32
}

/// The cost under a Laplace distribution, which tells LLRs from their logarithms or their complements.
fn laplace_cost(number: Number, sample: &[u64]) -> f32 {
    let sizes = || sample.iter().filter(|&&stored| !is_blank(number, stored)).map(|&stored| number.value(stored).abs());
    let finite = || sizes().filter(|size| size.is_finite());
    let mean = finite().sum::<f32>() / finite().count().max(1) as f32;
    let cost = |size: f32| match size.is_finite() {
        true => ((2.0 * std::f32::consts::E * mean).log2() - step_bits(number, size)).max(0.0),
        false => f32::from(16 * number.bytes),
    };
    sizes().map(cost).sum::<f32>() / sizes().count().max(1) as f32
}

/// The entropy of the stored values themselves, if few of them differ. Numbers that were rounded to a decimal place are
/// like that, and a reading that mixes the bytes of two neighbours has more of them.
fn entropy_of_few(mut sample: Vec<u64>) -> Option<f32> {
    sample.sort_unstable();
    let shares = sample.chunk_by(|a, b| a == b).map(|run| run.len() as f32 / sample.len() as f32);
    (2 * shares.clone().count() < sample.len()).then(|| shares.map(|share| -share * share.log2()).sum())
}

/// Whether `stored` is nothing but a sign. In one form or another that is 0, as erased values are.
fn is_blank(number: Number, stored: u64) -> bool {
    stored << (65 - 8 * number.bytes) == 0
}

/// The size of the words in `sample`, if all are whole numbers that leave their top bits clear and have a sign bit.
fn word_bits(number: Number, sample: &[u64]) -> Option<u8> {
    let whole = |&stored: &u64| {
        let value = Number { word: None, ..number }.value(stored);
        if number.is_float { (value >= 0.0 && value.fract() == 0.0).then_some(value as u64) } else { Some(stored) }
    };
    let mut lengths = [0; 65];
    for stored in sample.iter().filter(|&&stored| !number.value(stored).is_nan()) {
        lengths[64 - whole(stored)?.leading_zeros() as usize] += 1;
    }
    let share = |lengths: &[u32]| lengths.iter().sum::<u32>() as f32 / sample.len() as f32;
    let bits = (0..64).find(|&bits| share(&lengths[bits + 1..]) <= STRAY_SHARE)?;
    let is_narrower = number.is_float || bits < 8 * usize::from(number.bytes);
    let has_sign = SIGN_SHARE.contains(&share(&lengths[bits..=bits]));
    Some(bits as u8).filter(|bits| is_narrower && has_sign && Word::BITS.contains(bits))
}

/// The cheapest way to read `bytes` as `storage` in any form or as narrower words, and its cost. The form that it
/// returns is the one that leaves the signs as they are stored: [`rivals`] has the others.
fn cheapest(storage: Number, bytes: &[u8], hints: &Hints) -> (Number, f32) {
    let (sample, form) = (sample(storage, bytes), hints.word_form.unwrap_or(Form::TwosComplement));
    let in_any_form = |bits: u8| {
        let costs = FORMS.map(|form| histogram_cost(storage.with_word(bits, form), &sample));
        (storage.with_word(bits, form), costs.into_iter().fold(f32::INFINITY, f32::min))
    };
    let storage_bits = 8 * storage.bytes;
    if let Some(bits) = hints.word_bits {
        return if bits <= storage_bits { in_any_form(bits) } else { (storage, f32::INFINITY) };
    }
    let words = word_bits(storage, &sample).map(in_any_form);
    let plain_cost = || histogram_cost(storage, &sample);
    let (number, cost) = match words {
        Some(words) if hints.word_form.is_some() || words.1 <= plain_cost() - LEAST_GAIN_OF_WORDS => words,
        _ if storage.is_float || storage.bytes == 8 => (storage, plain_cost()),
        _ if hints.word_form.is_some() => in_any_form(storage_bits),
        _ => (storage, in_any_form(storage_bits).1),
    };
    let round_bits = sample.iter().fold(0, |all, stored| all | stored).trailing_zeros().min(storage_bits.into());
    (number, cost - ROUND_BIT_GAIN * round_bits as f32)
}

/// The cheapest number of the size of `plain` for `bytes`, and the byte at which it starts. `plain` starts at `phase`.
fn likeliest_storage(plain: Number, phase: usize, bytes: &[u8], hints: &Hints) -> Option<(Number, usize)> {
    let (size, from) = (usize::from(plain.bytes), |phase: usize| bytes.get(phase..).unwrap_or_default());
    let (float, integer) = (Number::float(plain.bytes), Number::integer(plain.bytes, Form::TwosComplement));
    // The top byte of a big-endian value is its first.
    let mut readings = vec![(plain, phase), (plain.reversed(), (phase + size - 1) % size)];
    let is_plausible = |&(number, phase): &(Number, usize)| {
        size >= 4 && readings::are_plausible(sample(number, from(phase)).iter().map(|&stored| number.value(stored)))
    };
    let floats: Vec<_> = readings.iter().copied().filter(is_plausible).collect();
    let are_floats = !floats.is_empty();
    match floats[..] {
        // This saves weighing most inputs.
        [only] => return Some(only),
        [_, _] => {}
        _ => {
            // Half floats hold no words.
            let storages = [integer, float, integer.reversed(), float.reversed()].into_iter();
            let storages = storages.filter(|storage| !(hints.names_words() && storage.is_float && size == 2));
            readings.extend(storages.flat_map(|storage| (0..size).map(move |phase| (storage, phase))));
        }
    }
    let error = COST_ERROR / ((bytes.len() / size).clamp(1, SAMPLES) as f32).sqrt();
    let weigh = |(storage, phase): (Number, usize)| {
        // A named word would hide the other bits, which tell how it is stored.
        let (number, cost) = cheapest(storage, from(phase), &Hints::default());
        let few = are_floats.then(|| entropy_of_few(sample(storage, from(phase)))).flatten();
        let cost = few.map_or(cost, |entropy| entropy.min(cost));
        let order = if storage.big_endian { BIG_ENDIAN_COST } else { 0.0 };
        ((number, phase), cost + order + if phase == 0 { 0.0 } else { MISALIGNED_COST + error })
    };
    readings.into_iter().map(weigh).min_by(|a, b| a.1.total_cmp(&b.1)).map(|cheapest| cheapest.0)
}

/// A likelier way to read `bytes` than as `plain`, which is the format that was named or else the commonest element of
/// its size: another byte order, integers in place of floats, or narrower words.
pub fn unusual(plain: Guess, bytes: &[u8], hints: &Hints) -> Option<Guess> {
    let (number, phase) = (plain.0.number()?, plain.1);
    let (size, from) = (usize::from(number.bytes), |phase: usize| bytes.get(phase..).unwrap_or_default());
    if bytes.len() / size < LEAST_SAMPLES && !hints.names_words() {
        return None;
    }
    let best = match hints.format {
        Some(format) if !format.is_converted() && !hints.names_words() => return None,
        Some(_) => (cheapest(number, from(phase), hints).0, phase),
        None if size == 1 => {
            // Most bytes are plainly signed, and this saves weighing them.
            let may_be_words = hints.names_words() || word_bits(number, &sample(number, bytes)).is_some();
            (if may_be_words { cheapest(number, bytes, hints).0 } else { number }, 0)
        }
        None => {
            let (best, phase) = likeliest_storage(number, phase, bytes, hints)?;
            (if hints.names_words() { cheapest(best.storage(), from(phase), hints).0 } else { best }, phase)
        }
    };
    Some((Element::Number(best.0), best.1)).filter(|&guess| guess != plain)
}

/// How `bytes`, which start on a value, are likeliest to be read where their size is that of `element`.
pub fn layout(element: Element, bytes: &[u8], hints: &Hints) -> Layout {
    match unusual((element, 0), bytes, hints) {
        Some((unusual, 0)) => unusual.into(),
        _ => readings::layout(element, bytes),
    }
}

/// The elements that have their sign in the same bit as `element`, so that the parity checks hold alike for them all,
/// and that are worth a trial on `bytes`. The likeliest is first.
pub fn rivals(element: Element, bytes: &[u8], hints: &Hints) -> Vec<Element> {
    let is_named = hints.format.is_some_and(|format: Format| !format.is_converted()) && !hints.names_words();
    let Some(number) = element.number().filter(|_| !is_named && hints.word_form.is_none()) else {
        return vec![element];
    };
    let (sample, storage_bits) = (sample(number, bytes), 8 * number.bytes);
    let in_each_form = |storage: Number, bits: u8| FORMS.map(|form| storage.with_word(bits, form)).to_vec();
    let integer = Number { big_endian: number.big_endian, ..Number::integer(number.bytes, Form::TwosComplement) };
    let by_cost = |numbers: Vec<Number>| {
        let mut weighed: Vec<_> = numbers.into_iter().map(|number| (laplace_cost(number, &sample), number)).collect();
        weighed.sort_by(|a, b| a.0.total_cmp(&b.0));
        weighed
    };
    let numbers = match (number.word, number.bytes) {
        // Whole numbers that are written without a sign are most often offset.
        (Some(Word { bits, .. }), _) if number.is_float => {
            [Form::Offset, Form::TwosComplement, Form::SignMagnitude].map(|form| number.with_word(bits, form)).to_vec()
        }
        (Some(Word { bits, .. }), _) if bits < storage_bits => {
            by_cost(in_each_form(number, bits)).into_iter().map(|(_, number)| number).collect()
        }
        (_, 1) => {
            let [signed, offset, sign_magnitude] = FORMS.map(|form| histogram_cost(number.with_word(8, form), &sample));
            let is_likelier = sign_magnitude < signed.min(offset) - LEAST_GAIN_OF_SIGN_MAGNITUDE;
            let first = is_likelier.then(|| Element::Number(number.with_word(8, Form::SignMagnitude)));
            return first.into_iter().chain(kinds_of_byte(bytes).iter().copied()).collect();
        }
        (Some(_), 2 | 4) | (None, 2) => {
            let half = Number { big_endian: number.big_endian, ..Number::float(2) };
            let weighed = by_cost(
                [in_each_form(integer, storage_bits), Vec::from_iter((number.bytes == 2).then_some(half))].concat(),
            );
            // Signed values that saturate would be the smallest of offset ones.
            let is_full = |&&stored: &&u64| stored == u64::MAX >> (65 - storage_bits);
            let first = (8 * sample.iter().filter(is_full).count() > sample.len()).then_some(integer);
            let near = weighed.iter().take_while(|rival| rival.0 <= weighed[0].0 + RIVAL_COST).map(|rival| rival.1);
            first.into_iter().chain(near.filter(|&rival| Some(rival) != first)).collect()
        }
        _ => vec![number],
    };
    numbers.into_iter().map(Element::Number).collect()
}

/// The numbers that have their sign in the same bit as the `tried` ones, and are not among them.
pub fn last_resorts(tried: &[Element], hints: &Hints) -> Vec<Element> {
    let is_open = |number: &Number| hints.format.is_none() && !hints.names_words() && number.bytes < 8;
    let Some(number) = tried[0].number().filter(is_open) else { return Vec::new() };
    let (Number { bytes, big_endian, .. }, bits) = (number, 8 * number.bytes);
    // Narrower words have all been tried, and wider floats are not mistaken for integers.
    if number.word.map_or(bytes > 2, |word| word.bits < bits) {
        return Vec::new();
    }
    // Signed and offset bytes are told apart well enough.
    let forms = if bytes == 1 { &FORMS[2..] } else { &FORMS };
    let numbers =
        forms.iter().map(|&form| Number::integer(bytes, form)).chain((bytes == 2).then_some(Number::float(2)));
    let elements = numbers.map(|number| Element::Number(Number { big_endian, ..number }));
    elements.filter(|element| !tried.contains(element)).collect()
}

/// Whether `bytes` look like values of `element`, but ones that start some bytes off.
pub fn are_misaligned(element: Element, bytes: &[u8]) -> bool {
    let likely = readings::likely(bytes)[0];
    if likely.0 != element.commonest() {
        return false;
    }
    let guess = if element == likely.0 { likely } else { unusual(likely, bytes, &Hints::default()).unwrap_or(likely) };
    guess.1 != 0
}
