//! One thread's chain: random data, encoder, channel, decoder, and the comparison with what was sent.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::Simulation;
use crate::bits::{Soft, Values, packed};
use crate::codec::{self, Decoded, Decoder, Encoder, Verdict};
use crate::fault::Result;
use crate::modem::channel::{erase, flip_bits};
use crate::modem::{Fading, FadingChannel, GaussianChannel, Level, Symbol};

#[derive(Clone, Copy, Debug)]
pub enum Channel {
    Gaussian { esn0_db: f64 },
    Fading { esn0_db: f64, fading: Fading },
    Flips { ber: f64 },
}

#[derive(Clone)]
pub struct Job {
    /// Which point of the sweep it belongs to.
    pub point: usize,
    pub channel: Channel,
    /// The chance that a bit is then erased.
    pub erasures: Option<f64>,
    pub seed: u64,
    pub frames: Range<u64>,
}

/// What became of one frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    pub channel_errors: u32,
    pub errors_before_bch: Option<u32>,
    pub errors: u32,
    pub iterations: u32,
    /// Whether the decoder said that it had failed.
    pub flagged: bool,
}

/// Every frame draws from generators of its own, so it is the same whichever thread or shard it falls to.
fn generator(seed: u64, frame: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(frame))
}

fn draw_bits(rng: &mut Xoshiro256PlusPlus, len: usize, out: &mut [u8]) {
    rng.fill_bytes(out);
    packed::clear_from(out, len);
}

/// The transmitter and the channel.
struct Sender<'a> {
    simulation: &'a Simulation,
    encoder: Box<dyn Encoder>,
    info: Vec<u8>,
    sent: Vec<u8>,
    symbols: Vec<Symbol>,
    llrs: Vec<f32>,
    hard: Vec<u8>,
}

impl Sender<'_> {
    /// What the receiver gets of a frame, and how many of its hard decisions are wrong.
    fn send(&mut self, job: &Job, frame: u64) -> (Soft<'_>, u32) {
        let Simulation { code, modem, options, .. } = self.simulation;
        let (len, mut rng) = (code.sent_bits(), generator(job.seed, frame));
        draw_bits(&mut rng, code.info_bits(), &mut self.info);
        self.encoder.encode(&self.info, &mut self.sent);

        // The LLR of a hard decision, where the channel gives nothing else.
        let mut hard_llr = None;
        match job.channel {
            Channel::Flips { ber } => {
                self.hard.copy_from_slice(&self.sent);
                flip_bits(&mut rng, ber, len, &mut self.hard);
                hard_llr = Some(((1.0 - ber) / ber).ln().min(30.0) as f32);
            }
            Channel::Fading { esn0_db, fading } => {
                let channel = FadingChannel::new(modem, fading, Level::at_esn0_db(esn0_db), job.seed, frame);
                modem.map(&self.sent, &mut self.symbols);
                if self.simulation.is_uncoded() && modem.constellation().bits_per_symbol() > 2 {
                    channel.send_and_equalise(&mut self.symbols);
                    modem.decide(&self.symbols, &mut self.hard);
                    hard_llr = Some(1.0);
                } else {
                    channel.send_symbols(modem, &mut self.symbols, &mut self.llrs);
                }
            }
            Channel::Gaussian { esn0_db } => {
                let mut channel = GaussianChannel::new(options.backend, Level::at_esn0_db(esn0_db), job.seed, frame);
                if modem.constellation().bits_per_symbol() <= 2 {
                    channel.send_antipodal(&self.sent, self.simulation.settings.sent_bits_per_symbol, &mut self.llrs);
                } else {
                    modem.map(&self.sent, &mut self.symbols);
                    if self.simulation.is_uncoded() {
                        channel.add_noise(&mut self.symbols);
                        modem.decide(&self.symbols, &mut self.hard);
                        hard_llr = Some(1.0);
                    } else {
                        channel.send_symbols(modem, &mut self.symbols, &mut self.llrs);
                    }
                }
            }
        }
        if let Some(chance) = job.erasures {
            if let Some(gain) = hard_llr.take() {
                Soft { values: Values::Bits { packed: &self.hard, len }, gain }.to_f32(gain, &mut self.llrs);
            }
            erase(chance, job.seed, frame, &mut self.llrs);
        }
        let soft = match hard_llr {
            Some(gain) => Soft { values: Values::Bits { packed: &self.hard, len }, gain },
            None => {
                Soft::llrs(&self.llrs).harden(options.backend, &mut self.hard);
                Soft::llrs(&self.llrs)
            }
        };
        (soft, packed::distance(&self.sent, &self.hard, len) as u32)
    }
}

pub struct Link<'a> {
    sender: Sender<'a>,
    decoder: Box<dyn Decoder>,
}

impl<'a> Link<'a> {
    pub fn new(simulation: &'a Simulation) -> Result<Self> {
        let Simulation { code, modem, options, .. } = simulation;
        let sender = Sender {
            simulation,
            encoder: code.encoder(options.backend),
            info: vec![0; code.info_bits().div_ceil(8)],
            sent: vec![0; code.sent_bits().div_ceil(8)],
            symbols: vec![[0.0; 2]; modem.symbols()],
            llrs: vec![0.0; code.sent_bits()],
            hard: vec![0; code.sent_bits().div_ceil(8)],
        };
        Ok(Self { sender, decoder: codec::decoder(code, options)? })
    }

    /// The information bits of one frame of `job`'s point, and what the decoder gets of it.
    pub fn resend(&mut self, job: &Job, frame: u64) -> (Vec<u8>, Soft<'_>) {
        let mut info = self.sender.info.clone();
        draw_bits(&mut generator(job.seed, frame), self.sender.simulation.code.info_bits(), &mut info);
        (info, self.sender.send(job, frame).0)
    }

    /// The records of the job's frames in order, as far as they were still `wanted`.
    pub fn run(&mut self, job: &Job, wanted: impl Fn() -> bool) -> Vec<Record> {
        let mut records = vec![Record::default(); (job.frames.end - job.frames.start) as usize];
        let (info_bits, mut original) = (self.sender.simulation.code.info_bits(), self.sender.info.clone());
        let mut compare = |decoded: Decoded<'_>, records: &mut [Record]| {
            // Drawing the data again is cheaper than keeping it for as long as the frame might take.
            draw_bits(&mut generator(job.seed, job.frames.start + decoded.tag as u64), info_bits, &mut original);
            let errors = |bits| packed::distance(bits, &original, info_bits) as u32;
            let record = &mut records[decoded.tag];
            (record.errors, record.errors_before_bch) = (errors(decoded.info), decoded.before_bch.map(errors));
            (record.iterations, record.flagged) =
                (decoded.outcome.iterations, decoded.outcome.verdict == Verdict::Failed);
        };
        let mut started = 0;
        for frame in job.frames.clone().take_while(|_| wanted()) {
            let soft;
            (soft, records[started].channel_errors) = self.sender.send(job, frame);
            self.decoder.push(started, soft, &mut |decoded| compare(decoded, &mut records));
            started += 1;
        }
        self.decoder.flush(&mut |decoded| compare(decoded, &mut records));
        records.truncate(started);
        records
    }
}
