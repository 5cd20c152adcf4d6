//! Watching a recording until a carrier shows.
//!
//! A strong, wide carrier shows in a few thousand samples, and a weak or narrow one only in millions. Either may start
//! at any time. So the recording is cut into blocks, each two neighbours make a block twice as long, and each block is
//! looked at as soon as it is whole.

use std::ops::Range;

use super::block::Block;
use super::carrier::{Carrier, measure};
use super::humps::{Hump, humps};
use super::spectrum::{Analyser, BINS};
use super::tone::{MOST_SYMBOLS, Tone, tone};
use super::tuning::Tuning;
use crate::bits::Backend;
use crate::radio::clipping::Clipping;
use crate::radio::samples::{Samples, Standing};

const SHORTEST_BLOCK: i64 = 2 * BINS as i64;
/// A recording's last samples are not looked at unless they are this many.
const LEAST_SAMPLES: i64 = 2048;
/// The samples that are watched before a carrier is chosen by its rank.
const THOROUGH_BLOCK: i64 = 1 << 21;
/// A tone is looked for in no fewer symbols than this.
const LEAST_SYMBOLS: f64 = 1500.0;
/// A carrier is measured well enough from a tone this clear in so many symbols, or from any in the greater number.
const AMPLE_CLARITY: f64 = 600.0;
const AMPLE_SYMBOLS: [f64; 2] = [16_000.0, MOST_SYMBOLS / 2.0];
/// A tone has only just started if the first half of its block holds less than this share of it, and has stopped if the
/// second half does.
const LEAST_SHARE: f64 = 0.25;
/// A hump this many times as high as the best carrier's is waited for, while it is too narrow to show a tone.
const HIGHER: f64 = 1.25;
/// A hump without a tone is not searched again until its level changes by this share.
const CHANGE: f64 = 0.15;
/// The levels that are kept to show the spectrum.
const SHOWN_LEVELS: usize = 1024;

/// What a recording was seen to hold.
#[derive(Clone, Debug)]
pub struct Band {
    /// Strongest first.
    pub carriers: Vec<Carrier>,
    /// The highest hump that is no carrier.
    pub other: Option<Hump>,
    /// From -1/2 cycle per sample up.
    pub levels_db: Vec<f64>,
    pub clipping: Clipping,
    /// The samples that showed this.
    len: i64,
}

/// The carrier that is to be received.
pub struct Choice {
    pub carrier: Carrier,
    pub standing: Standing,
    /// The values at which the recording clips, or would.
    pub limits: Option<[f32; 2]>,
    /// From where it may have started to where it has been seen.
    pub range: Range<i64>,
    /// The humps beside it.
    pub neighbours: Vec<Hump>,
}

pub struct Scanner {
    backend: Backend,
    tuning: Tuning,
    /// Carriers at these humps are not wanted.
    shunned: Vec<Hump>,
    analyser: Option<Analyser>,
    /// The lengths of the blocks that are looked at.
    shortest: i64,
    longest: i64,
    /// The first sample that it may go back to, and the first that is in no block.
    floor: i64,
    position: i64,
    /// Blocks that wait for their neighbours, oldest and longest first.
    blocks: Vec<Block>,
    /// Humps that have shown no tone in all the symbols that are searched.
    barren: Vec<Hump>,
    pub band: Option<Band>,
    /// Whether the last look found a tone.
    pub hears_a_tone: bool,
    pub has_ended: bool,
}

impl Scanner {
    /// It starts at sample `start`, and holds on to no more than twice `longest` samples.
    pub fn new(backend: Backend, tuning: Tuning, shunned: Vec<Hump>, start: i64, longest: i64) -> Self {
        Self {
            backend,
            tuning,
            shunned,
            analyser: None,
            shortest: SHORTEST_BLOCK,
            longest,
            floor: start,
            position: start,
            blocks: Vec::new(),
            barren: Vec::new(),
            band: None,
            hears_a_tone: false,
            has_ended: false,
        }
    }

    /// Starts afresh at `position`, but remembers the band.
    pub fn restart(&mut self, position: i64) {
        (self.floor, self.position, self.hears_a_tone, self.has_ended) = (position, position, false, false);
        self.blocks.clear();
    }

    pub fn needs(&self) -> i64 {
        self.position + SHORTEST_BLOCK
    }

    pub fn keeps_from(&self) -> i64 {
        self.floor.max(self.needs() - 2 * self.longest)
    }

    /// Takes the next samples.
    pub fn advance(&mut self, samples: &dyn Samples) -> Option<Choice> {
        let range = self.position..samples.end().min(self.needs());
        (self.floor, self.has_ended) = (self.keeps_from(), range.end < self.needs());
        if range.end - range.start >= LEAST_SAMPLES {
            let analyser = self.analyser.get_or_insert_with(Analyser::new);
            self.blocks.push(Block::of(self.backend, samples, range, analyser));
        }
        self.position += SHORTEST_BLOCK;
        if self.has_ended {
            return self.look_last(samples);
        }
        self.hears_a_tone &= self.shortest > SHORTEST_BLOCK;
        let mut block = self.blocks.pop()?;
        loop {
            let is_longest = block.len() >= self.longest;
            if let Some(choice) =
                (block.len() >= self.shortest).then(|| self.look(samples, &block, is_longest)).flatten()
            {
                return self.accept(choice, &block);
            }
            match self.blocks.pop_if(|earlier| earlier.len() == block.len()) {
                Some(mut earlier) => {
                    earlier.append(&block);
                    block = earlier;
                }
                None => {
                    self.blocks.extend((!is_longest).then_some(block));
                    return None;
                }
            }
        }
    }

    /// `choice`, unless ranks are wanted and `block` is too short to give them. A longer one then starts with it.
    fn accept(&mut self, choice: Choice, block: &Block) -> Option<Choice> {
        if !self.wants_a_longer_block() {
            return Some(choice);
        }
        (self.position, self.shortest) = (block.range.start, THOROUGH_BLOCK.min(self.longest));
        self.blocks.clear();
        None
    }

    fn wants_a_longer_block(&self) -> bool {
        self.tuning.rank.is_some() && self.shortest == SHORTEST_BLOCK && !self.has_ended
    }

    /// Looks at all that is left of the recording, and then at less and less of its end.
    fn look_last(&mut self, samples: &dyn Samples) -> Option<Choice> {
        let mut ends = std::mem::take(&mut self.blocks);
        for later in (1..ends.len()).rev() {
            let (earlier, later) = ends.split_at_mut(later);
            earlier[earlier.len() - 1].append(&later[0]);
        }
        ends.iter().find_map(|block| self.look(samples, block, true))
    }

    /// The carrier to receive, if `block` shows it well enough. If it `is_last`, no longer block will hold its samples.
    fn look(&mut self, samples: &dyn Samples, block: &Block, is_last: bool) -> Option<Choice> {
        let symbols = |hump: &Hump| block.len() as f64 * hump.width();
        let seen = humps(&block.spectrum);
        let mut wanted = self.tuning.candidates(seen.clone());
        wanted.retain(|hump| !self.shunned.iter().any(|shunned| shunned.covers(hump.centre())));
        let tones = self.tones(samples, block, &wanted, is_last);
        let is_toneless = |hump: &&Hump| !tones.iter().any(|tone| tone.hump.overlaps(hump));
        self.hears_a_tone |= !tones.is_empty();

        let is_ready = tones.first().is_some_and(|best| {
            let (symbols_seen, is_higher) = (symbols(&best.hump), |hump: &Hump| hump.top > HIGHER * best.hump.top);
            let is_ample = symbols_seen >= AMPLE_SYMBOLS[usize::from(best.clarity < AMPLE_CLARITY)];
            let is_rivalled =
                wanted.iter().filter(is_toneless).any(|hump| is_higher(hump) && symbols(hump) < AMPLE_SYMBOLS[0]);
            let (is_starting, has_stopped) = (best.early_share < LEAST_SHARE, best.early_share > 1.0 - LEAST_SHARE);
            self.has_ended || !is_starting && (is_last || has_stopped || is_ample && !is_rivalled)
        });
        let measured = tones
            .iter()
            .filter(|_| is_ready)
            .map(|tone| measure(self.backend, samples, block, tone, self.tuning.rolloff));
        let mut carriers = Vec::from_iter(measured.flatten());
        carriers.sort_by(|a, b| b.density.total_cmp(&a.density));
        let rank = self.tuning.rank.filter(|_| !self.wants_a_longer_block());
        let chosen = carriers.get(rank.unwrap_or(0)).copied();
        let is_news = |band: &Band| chosen.is_some() || (carriers.len(), block.len()) > (band.carriers.len(), band.len);
        if !self.band.as_ref().is_none_or(is_news) {
            return None;
        }

        let mut values = Vec::new();
        samples.read(block.range.end - block.len().min(BINS as i64)..block.range.end, &mut values);
        let limits = Clipping::limits(&values).or(samples.full_scale());
        let is_apart = |hump: &Hump, carrier: &Carrier| !hump.covers(carrier.offset);
        let others = seen.iter().filter(|hump| carriers.iter().all(|carrier| is_apart(hump, carrier)));
        self.band = Some(Band {
            other: others.max_by(|a, b| a.height().total_cmp(&b.height())).copied(),
            carriers,
            levels_db: block.spectrum.levels_db(SHOWN_LEVELS),
            clipping: limits.map_or_else(Clipping::default, |limits| Clipping::of(&values, limits)),
            len: block.len(),
        });
        chosen.map(|carrier| Choice {
            carrier,
            standing: block.standing,
            limits,
            range: self.floor.max(block.range.start - 2 * block.len())..block.range.end,
            neighbours: seen.into_iter().filter(|hump| is_apart(hump, &carrier)).collect(),
        })
    }

    /// The clearest tone of each carrier among `humps`, those of the highest humps first.
    fn tones(&mut self, samples: &dyn Samples, block: &Block, humps: &[Hump], is_last: bool) -> Vec<Tone> {
        if is_last {
            self.barren.clear();
        }
        let mut found = Vec::new();
        for hump in humps {
            let symbols = block.len() as f64 * hump.width();
            let is_the_same = |barren: &Hump| {
                let moved = (barren.low - hump.low).abs().max((barren.high - hump.high).abs());
                barren.blur == hump.blur && moved <= hump.blur / 2.0 && (hump.top / barren.top - 1.0).abs() < CHANGE
            };
            if symbols < LEAST_SYMBOLS || self.barren.iter().any(is_the_same) {
                continue;
            }
            match tone(self.backend, samples, block, *hump, self.tuning.reach(hump)) {
                Some(tone) => found.push(tone),
                None => self.barren.extend((symbols >= AMPLE_SYMBOLS[1] && hump.top > 0.0).then_some(*hump)),
            }
        }
        found.sort_by(|a, b| b.clarity.total_cmp(&a.clarity));
        let mut tones: Vec<Tone> = Vec::new();
        for tone in found {
            tones.extend((!tones.iter().any(|clearer| clearer.hump.overlaps(&tone.hump))).then_some(tone));
        }
        tones.sort_by(|a, b| b.hump.top.total_cmp(&a.hump.top));
        tones
    }
}
