use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::bits::Backend;
use crate::modem::complex::Complex;
use crate::modem::mapper::tests::{add_noise, assert_matches_cf32, random_frame, testdata};
use crate::modem::plframe::{HEADER, LONGEST, Pls, Scrambler, find, find_gold_code, write};
use crate::modem::{Level, Modcod, Modem, Rotation, Symbol};

/// A recording without noise, and the start and XFECFRAME of each of its frames.
#[derive(Default)]
struct Sent {
    symbols: Vec<Symbol>,
    frames: Vec<(usize, Pls, Vec<Symbol>)>,
}

fn pls(name: &str, pilots: bool) -> Pls {
    Modcod::find(name).map_or(Pls::DUMMY, |modcod| Pls::new(modcod, pilots).unwrap())
}

fn send(frames: impl IntoIterator<Item = Pls>, scrambler: &Scrambler, seed: u64) -> Sent {
    let mut sent = Sent::default();
    for pls in frames {
        let start = sent.symbols.len();
        let data = pls.modcod().map(|m| random_frame(&Modem::for_modcod(m, Backend::best()), seed + start as u64).1);
        let data = data.unwrap_or_default();
        sent.symbols.resize(start + pls.symbols(), [0.0; 2]);
        write(Backend::best(), pls, scrambler, &data, &mut sent.symbols[start..]);
        sent.frames.push((start, pls, data));
    }
    sent
}

/// A frame that was found, and its XFECFRAME.
struct Found {
    start: usize,
    pls: Pls,
    is_mirrored: bool,
    data: Vec<Symbol>,
}

/// The whole frames of a recording. The frequency is found from the first, and followed through the others.
fn frames(backend: Backend, symbols: &[Symbol], scrambler: &Scrambler) -> Vec<Found> {
    let search = |from: usize| {
        let (at, header) = find::first_header(backend, &symbols[from..], usize::MAX, 0.0)?;
        // A search can miss a weak header, so the tracker looks back from the one that it finds.
        let earlier = Pls::from_value(header.pls).and_then(|pls| at.checked_sub(pls.symbols())).and_then(|at| {
            let found = find::where_due(backend, &symbols[from + at..], header.frequency);
            found.filter(|found| found.pls == header.pls).map(|found| (at, found))
        });
        let (at, header) = earlier.unwrap_or((at, header));
        Some((from + at, header, None))
    };
    let (tracking, mut frames, mut due) = (Tracking::default(), Vec::new(), search(0));
    while let Some((start, header, before)) = due {
        let Some(pls) = Pls::from_value(header.pls).filter(|pls| start + pls.symbols() <= symbols.len()) else {
            due = search(start + HEADER);
            continue;
        };
        let (end, is_mirrored, sign) =
            (start + pls.symbols(), header.mirrored, if header.mirrored { -1.0 } else { 1.0 });
        let next = find::where_due(backend, &symbols[end..], header.frequency);
        let frame =
            Frame { symbols: &symbols[start..], pls, is_mirrored, next: next.map(|next| next.pls), scrambler, backend };
        let before = before.unwrap_or_else(|| tracking.acquire(&[frame], sign * header.frequency, None));
        let (followed, mut data) =
            (tracking.follow(frame, before), vec![[0.0; 2]; pls.modcod().map_or(0, |m| m.symbols)]);
        tracking.recover(frame, &followed, &mut data);
        frames.push(Found { start, pls, is_mirrored, data });
        let after = followed.oscillator.after(pls.symbols() as f64);
        due = next.map(|next| (end, next, Some(after))).or_else(|| search(start + HEADER));
    }
    frames
}

/// For each data frame, the Es/N0 in dB that it loses to errors in the recovered carrier: the noisy recording's
/// carrier is applied to one without noise.
fn losses_db(sent: &Sent, scrambler: &Scrambler, turned: &[Symbol], level: Level, seed: u64) -> Vec<f32> {
    let mut noisy = turned.to_vec();
    add_noise(&mut noisy, level, seed);
    let found = frames(Backend::best(), &noisy, scrambler);
    let loss = |(start, pls, data): &(usize, Pls, Vec<Symbol>)| {
        let Some(found) = found.iter().find(|found| (found.start, found.pls) == (*start, *pls)) else { return 99.0 };
        let places = pls.data().flatten().map(|at| *start + at);
        let error = |((out, at), &sent): ((Symbol, usize), &Symbol)| {
            let side = |symbol: Symbol| if found.is_mirrored { Complex::from(symbol).conj() } else { symbol.into() };
            let applied = (Complex::from(out) * side(noisy[at]).conj()).harmonic(1);
            (side(turned[at]) * applied + Complex::from(sent) * -1.0).power()
        };
        let errors = found.data.iter().copied().zip(places).zip(data).map(error);
        10.0 * (1.0 + (1.0 + level.esn0) * errors.sum::<f32>() / data.len() as f32).log10()
    };
    sent.frames.iter().filter(|frame| frame.1 != Pls::DUMMY).map(loss).collect()
}

/// The losses of `frames` at a random gain, phase and mirroring, and an offset within ±`reach`.
fn trial(frames: &[Pls], scrambler: &Scrambler, esn0_db: f64, reach: f64, seed: u64) -> Vec<f32> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let sent = send(frames.iter().copied(), scrambler, seed);
    let mut turned = sent.symbols.clone();
    let frequency = reach * rng.random_range(-1.2..1.2f64).clamp(-1.0, 1.0);
    Rotation { mirror: rng.random(), gain: 1.0, phase: rng.random(), frequency }.apply(Backend::best(), &mut turned);
    let level = Level { amplitude: 10f32.powf(rng.random_range(-4.0..4.0)), ..Level::at_esn0_db(esn0_db) };
    losses_db(&sent, scrambler, &turned, level, seed)
}

fn gold(code: u32) -> Scrambler {
    Scrambler::new(code).unwrap()
}

fn in_plframes() -> impl Iterator<Item = &'static Modcod> {
    Modcod::all().iter().filter(|modcod| modcod.vlsnr.is_none())
}

#[test]
fn the_vectors_are_read_and_written_again_symbol_for_symbol() {
    for (pilots, file) in [(true, "pilots"), (false, "nopilots")] {
        let cf32 = testdata(&format!("plframes/short-8psk-3_5-{file}.cf32"));
        let values: Vec<f32> = cf32.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let (symbols, pls) = (values.as_chunks().0, pls("short 8psk 3/5", pilots));
        let (modcod, bbframes) = (pls.modcod().unwrap(), testdata("plframes/short-8psk-3_5.bbframe"));
        for backend in Backend::available() {
            let (modem, found) = (Modem::for_modcod(modcod, backend), frames(backend, symbols, &gold(0)));
            assert_eq!(found.len(), 3);
            let mut written = vec![[0.0; 2]; symbols.len()];
            for (found, bbframe) in found.iter().zip(bbframes.chunks(modcod.k_bch() / 8)) {
                let (mut data, mut bits) = (found.data.clone(), [0; 2025]);
                modem.decide(&data, &mut bits);
                assert!(bits.starts_with(bbframe) && found.pls == pls);
                modem.map(&bits, &mut data);
                write(backend, pls, &gold(0), &data, &mut written[found.start..]);
            }
            assert_matches_cf32(&written, &cf32, file);
        }
    }
}

#[test]
fn every_modcod_is_recovered_one_db_above_its_threshold() {
    let scrambler = gold(7);
    for (seed, modcod) in (0..).zip(in_plframes()) {
        for (pilots, reach) in [(true, 0.1), (false, if modcod.bits_per_symbol == 2 { 0.1 } else { 0.0 })] {
            let frames = [Pls::new(modcod, pilots).unwrap(); 2];
            let losses = trial(&frames, &scrambler, modcod.operating_esn0_db() + 1.0, reach, seed);
            assert!(losses.iter().all(|&loss| loss < 0.5), "{} pilots {pilots}: {losses:?}", modcod.id);
        }
    }
}

#[test]
fn frames_without_pilots_take_a_large_offset_from_dummy_frames() {
    let names = ["dummy", "short 8psk 3/5", "short 16apsk 2/3", "dummy", "short 1/2", "short 16apsk 7/15"];
    for seed in 0..5 {
        let losses = trial(&names.map(|name| pls(name, false)), &gold(0), 10.5, 1e-3, seed);
        assert!(losses.len() == 4 && losses.iter().all(|&loss| loss < 0.5), "{losses:?}");
    }
}

#[test]
fn pilots_follow_a_wandering_phase() {
    let scrambler = gold(0);
    let sent = send([pls("16apsk 3/4", true); 4], &scrambler, 1);
    let mut turned = sent.symbols.clone();
    for (index, part) in turned.chunks_mut(16).enumerate() {
        // ±20° in 12,000 symbols would cost 2.5 dB if the phase were taken for a straight line.
        let phase = 20.0 / 360.0 * (index as f64 / 120.0).sin();
        Rotation { phase, ..Rotation::NONE }.apply(Backend::best(), part);
    }
    let losses = losses_db(&sent, &scrambler, &turned, Level::at_esn0_db(11.2), 1);
    assert!(losses.iter().all(|&loss| loss < 0.3), "{losses:?}");
}

#[test]
fn a_broken_header_a_reserved_code_and_a_dropout_cost_only_their_frames() {
    let (scrambler, pls) = (Scrambler::new(0).unwrap(), pls("short 8psk 3/5", true));
    let (mut symbols, len) = (send([pls; 10], &scrambler, 1).symbols, pls.symbols());
    symbols[3 * len..][..HEADER].fill([0.0; 2]);
    symbols[5 * len..][..HEADER].copy_from_slice(&crate::modem::plframe::header::symbols(4 * 30));
    symbols.drain(7 * len + 500..7 * len + 1500);
    symbols.truncate(symbols.len() - 10);
    add_noise(&mut symbols, Level::at_esn0_db(6.0), 1);
    let starts: Vec<_> =
        frames(Backend::best(), &symbols[100..], &scrambler).iter().map(|found| found.start + 100).collect();
    assert_eq!(starts, [5598, 11196, 22392, 33588, 39186, 43784]);
}

#[test]
fn bare_frames_and_noise_hold_no_header() {
    for (name, esn0_db) in [("short bpsk 1/3", 40.0), ("1/2", 40.0), ("8psk 3/5", 6.0), ("1/2", -30.0)] {
        let modem = Modem::for_modcod(Modcod::find(name).unwrap(), Backend::best());
        let mut symbols: Vec<_> = (0..6).flat_map(|seed| random_frame(&modem, seed).1).collect();
        add_noise(&mut symbols, Level::at_esn0_db(esn0_db), 1);
        let header = find::first_header(Backend::best(), &symbols, LONGEST, 0.0);
        let is_scrambled = |(start, _)| find::is_scrambled(Backend::best(), &symbols[start + HEADER..][..find::BODY]);
        assert!(!header.is_some_and(is_scrambled), "{name}");
    }
}

#[test]
fn the_gold_code_is_found_from_pilots() {
    let scrambler = Scrambler::new(200_003).unwrap();
    let mut symbols = send([pls("short 1/2", true); 2], &scrambler, 1).symbols;
    add_noise(&mut symbols, Level::at_esn0_db(1.0), 1);
    assert_eq!(find_gold_code(pls("short 1/2", true), &symbols, 0), Some(200_003));
}

#[test]
fn mutilated_recordings_are_read_to_their_end_without_a_panic() {
    let (scrambler, mut rng) = (gold(0), Xoshiro256PlusPlus::seed_from_u64(9));
    let names = [("short 1/2", true), ("dummy", false), ("short 32apsk 3/4", false), ("short 16apsk 2/3", true)];
    let clean = send(names.map(|(name, pilots)| pls(name, pilots)), &scrambler, 1).symbols;
    for _ in 0..100 {
        let mut symbols = clean.clone();
        for _ in 0..3 {
            let start = rng.random_range(0..symbols.len());
            let run = start..symbols.len().min(start + (1 << rng.random_range(0..13)));
            match [0.0, f32::NAN, f32::INFINITY, 1e18, 3e38, 1e-40].get(rng.random_range(0..8)) {
                Some(&value) => symbols[run].fill([value; 2]),
                None => drop(symbols.drain(run)),
            }
        }
        let found = frames(Backend::best(), &symbols, &scrambler);
        assert!(found.is_sorted_by(|a, b| a.start < b.start));
    }
}
