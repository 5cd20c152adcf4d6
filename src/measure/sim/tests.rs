use rand::RngExt;

use super::*;
use crate::code::make::{Family, Recipe};
use crate::codec::spec::Named;
use crate::codec::{CodeOptions, classic};
use crate::fault::Fault;
use crate::math::{from_db, normal_tail};

fn sweep(axis: Axis, values: &[f64], frame_errors: Option<u64>, max_frames: Option<u64>) -> Sweep {
    Sweep {
        axis,
        values: values.to_vec(),
        fading: None,
        erasures: None,
        seed: 1,
        frame_errors,
        max_frames,
        until_fer: None,
    }
}

fn simulation(code: &str, modulation: &str, sweep: Sweep, shard: Option<Shard>) -> Result<Simulation> {
    let modulation = Modulation::Plain(Constellation::named(modulation)?);
    Simulation::new(classic::parse(code, None, None)?.unwrap(), &modulation, &DecoderOptions::default(), sweep, shard)
}

fn run(code: &str, modulation: &str, sweep: Sweep, shard: Option<Shard>, threads: usize) -> Report {
    simulation(code, modulation, sweep, shard).unwrap().run(threads, &AtomicBool::new(false), &mut ()).unwrap()
}

fn shard_json(index: u32, seed: u64) -> Vec<u8> {
    let sweep = Sweep { seed, ..sweep(Axis::Ebn0Db, &[3.0, 5.0], None, Some(1001)) };
    serde_json::to_vec(&run("bch:63,45", "qpsk", sweep, Some(Shard { index, count: 3 }), 1)).unwrap()
}

fn merge(files: &[&[u8]]) -> Result<(Report, Vec<String>)> {
    let mut merger = Merger::default();
    files.iter().enumerate().try_for_each(|(index, json)| merger.add(&format!("file{index}"), json))?;
    merger.finish()
}

/// Within four standard deviations.
fn assert_count(found: u64, chance: f64, trials: u64, what: &str) {
    let expected = chance * trials as f64;
    assert!(
        expected > 100.0 && (found as f64 - expected).abs() < 4.0 * expected.sqrt(),
        "{what}: {found} for {expected}"
    );
}

#[test]
fn every_uncoded_modulation_follows_its_closed_form() {
    for name in Constellation::NAMES {
        for point in run("uncoded", name, sweep(Axis::Ebn0Db, &[-2.0, 6.0], None, Some(500)), None, 1).points {
            assert_count(point.counts.bit_errors, point.conditions.theory_ber.unwrap(), 500 * 1024, name);
            assert_eq!(point.channel_ber, point.ber);
            assert!(point.ber > point.conditions.least_ber);
        }
    }
}

#[test]
fn a_code_that_corrects_one_error_fails_as_the_binomial_says() {
    // Eb/N0 pays for the parity bits, and gives QPSK the same error rate as BPSK.
    let flips = normal_tail((2.0 * from_db(3.0) * 4.0 / 7.0).sqrt());
    let fer = 1.0 - (1.0 - flips).powi(7) - 7.0 * flips * (1.0 - flips).powi(6);
    for (axis, value, modulation) in
        [(Axis::ChannelBer, flips, "bpsk"), (Axis::Ebn0Db, 3.0, "bpsk"), (Axis::Ebn0Db, 3.0, "qpsk")]
    {
        let report = run("hamming:7,4", modulation, sweep(axis, &[value], None, Some(50_000)), None, 1);
        let counts = &report.points[0].counts;
        assert_count(counts.channel_bit_errors, flips, 7 * 50_000, modulation);
        assert_count(counts.frame_errors, fer, 50_000, modulation);
        assert_eq!(counts.undetected_frame_errors, counts.frame_errors, "a perfect code takes any word for a codeword");
    }
}

#[test]
fn counts_depend_on_the_seed_but_not_on_threads_or_other_points() {
    let points = |values: &[f64], seed, threads| {
        run("bch:63,45", "8psk", Sweep { seed, ..sweep(Axis::Ebn0Db, values, None, None) }, None, threads).points
    };
    let alone = points(&[4.0, 8.0], 1, 1);
    assert!(alone.iter().all(|point| point.counts.frame_errors == 100));
    assert_eq!(points(&[4.0, 8.0], 1, 5), alone);
    assert_eq!(points(&[8.0], 1, 2), alone[1..]);
    assert_ne!(points(&[4.0], 2, 1), alone[..1]);
}

#[test]
fn a_point_without_errors_gives_an_upper_bound() {
    let report = run("hamming:7,4", "bpsk", sweep(Axis::ChannelBer, &[0.0], Some(5), Some(1000)), None, 2);
    let point = &report.points[0];
    assert_eq!((point.counts.frames, point.fer, point.fer_low), (1000, 0.0, 0.0));
    assert!((point.fer_high - (1.0 - 0.025f64.powf(0.001))).abs() < 1e-8 && point.ber_high == point.fer_high);
    assert!(report.to_csv().lines().nth(1).unwrap().starts_with(",,0.0,1000,0,0,0.0,0.0,0.0036"));
}

#[test]
fn a_sweep_can_end_at_a_frame_error_rate() {
    // The rates are about 0.42, 0.044 and 0.002.
    let sweep = Sweep { until_fer: Some(0.1), ..sweep(Axis::ChannelBer, &[0.2, 0.05, 0.01], None, None) };
    let report = run("hamming:7,4", "bpsk", sweep, None, 1);
    assert_eq!((report.points.len(), report.interrupted), (2, false));
    assert_eq!(report.points[1].counts.frames, 1000, "100 errors in more frames could not make the rate higher");
}

#[test]
fn an_interrupt_keeps_what_was_counted() {
    struct StopInSecondPoint<'a>(&'a AtomicBool);
    impl Observer for StopInSecondPoint<'_> {
        fn progress(&mut self, value: f64, _: &Counts) {
            self.0.fetch_or(value == 0.0, Ordering::Relaxed);
        }
    }
    let endless =
        simulation("hamming:7,4", "bpsk", sweep(Axis::ChannelBer, &[0.2, 0.0, 0.1], None, None), None).unwrap();
    for threads in [1, 3] {
        let interrupt = AtomicBool::new(false);
        let report = endless.run(threads, &interrupt, &mut StopInSecondPoint(&interrupt)).unwrap();
        let errors: Vec<_> = report.points.iter().map(|point| point.counts.frame_errors).collect();
        assert_eq!((report.interrupted, errors), (true, vec![100, 0]));
    }
}

#[test]
fn shards_add_up_to_one_run_in_any_order_or_grouping() {
    let whole = run("bch:63,45", "qpsk", sweep(Axis::Ebn0Db, &[3.0, 5.0], None, Some(1001)), None, 2);
    let (part, warnings) = merge(&[&shard_json(3, 1), &shard_json(1, 1)]).unwrap();
    assert_eq!(warnings, ["of 3 shards, these are missing: 2"]);
    let (merged, warnings) = merge(&[&shard_json(2, 1), &serde_json::to_vec(&part).unwrap()]).unwrap();
    assert_eq!((merged.points, merged.shards, warnings), (whole.points, vec![1, 2, 3], vec![]));
}

#[test]
fn merging_refuses_repeats_and_other_settings_and_warns_of_other_machines() {
    let first = shard_json(1, 1);
    let refusal = |second: &[u8]| merge(&[&first, second]).unwrap_err().to_string();
    assert_eq!(refusal(&first), "file1: shard 1/3 was already counted from file0");
    let longer = String::from_utf8(shard_json(2, 1)).unwrap().replace("1001", "1002");
    assert!(refusal(longer.as_bytes()).ends_with("`max_frames` is 1002, not 1001"));
    let mut other: Report = serde_json::from_slice(&shard_json(2, 1)).unwrap();
    other.machine.isa = "another".into();
    assert!(merge(&[&first, &serde_json::to_vec(&other).unwrap()]).unwrap().1[0].contains("need not equal"));
    other.points[0].counts.frame_errors = 5000;
    assert!(refusal(&serde_json::to_vec(&other).unwrap()).contains("contradict"));
}

#[test]
fn runs_with_different_seeds_add_up_once_each() {
    let runs = [5, 2, 9]
        .map(|seed| run("bch:63,45", "qpsk", Sweep { seed, ..sweep(Axis::Ebn0Db, &[3.0], Some(20), None) }, None, 1));
    let [a, b, c] = runs.each_ref().map(|report| serde_json::to_vec(report).unwrap());
    let (sum, warnings) = merge(&[&a, &b, &c]).unwrap();
    let frames: u64 = runs.iter().map(|report| report.points[0].counts.frames).sum();
    assert_eq!((sum.points[0].counts.frames, sum.points[0].fer, warnings.len()), (frames, 60.0 / frames as f64, 0));
    let part = serde_json::to_vec(&merge(&[&c, &a]).unwrap().0).unwrap();
    assert_eq!(merge(&[&part, &b]).unwrap().0, sum);
    assert!(merge(&[&part, &c]).unwrap_err().to_string().contains("seed 9 was already counted"));
}

#[test]
fn uncoded_modulation_on_fading_follows_its_closed_form() {
    let faded = |modulation, fading: &str, erasures| {
        let sweep =
            Sweep { fading: Some(fading.into()), erasures, ..sweep(Axis::Ebn0Db, &[0.0, 15.0], None, Some(200)) };
        run("uncoded", modulation, sweep, None, 1).points
    };
    for point in faded("bpsk", "rayleigh", None) {
        let ebn0 = from_db(point.conditions.ebn0_db.unwrap());
        let exact = 0.5 * (1.0 - (ebn0 / (1.0 + ebn0)).sqrt());
        assert_count(point.counts.bit_errors, exact, 200 * 1024, "bpsk");
        assert!((point.conditions.theory_ber.unwrap() / exact - 1.0).abs() < 1e-6);
    }
    for (modulation, fading, erasures) in
        [("qpsk", "rice:2", None), ("16qam", "rayleigh", None), ("8psk", "rice:4", Some(0.1))]
    {
        for point in faded(modulation, fading, erasures) {
            assert_count(point.counts.bit_errors, point.conditions.theory_ber.unwrap(), 200 * 1024, modulation);
        }
    }
}

/// Density evolution gives the (3,6) ensemble a threshold of 0.4294 (Richardson and Urbanke). At this length, a
/// code's own lies within 0.02 of that.
#[test]
fn a_regular_code_has_its_threshold_on_the_erasure_channel() {
    let matrix = Recipe::new(Family::Regular, 12_000, 6000).make().unwrap();
    let code = CodeOptions::default().apply(Named::Matrix("regular".into(), matrix)).unwrap();
    let (bpsk, sweep) = (Constellation::named("bpsk").unwrap(), sweep(Axis::Erasures, &[0.41, 0.45], None, Some(32)));
    let simulation = Simulation::new(code, &Modulation::Plain(bpsk), &DecoderOptions::default(), sweep, None).unwrap();
    let report = simulation.run(1, &AtomicBool::new(false), &mut ()).unwrap();
    assert_eq!(Vec::from_iter(report.points.iter().map(|point| point.fer)), [0.0, 1.0]);
    assert_eq!(report.points[1].counts.undetected_frame_errors, 0);
}

/// Stops a run at one of its reports of progress, and collects the LLRs of its failures.
struct Stopper<'a> {
    interrupt: &'a AtomicBool,
    reports_left: u32,
    llrs: Vec<f32>,
}

impl Observer for Stopper<'_> {
    fn progress(&mut self, _: f64, _: &Counts) {
        self.reports_left = self.reports_left.saturating_sub(1);
        self.interrupt.store(self.reports_left == 0, Ordering::Relaxed);
    }

    fn failure(&mut self, llrs: &[f32]) -> io::Result<()> {
        self.llrs.extend(llrs);
        Ok(())
    }
}

#[test]
fn a_run_that_is_stopped_again_and_again_ends_as_one_that_was_not() {
    let go_on = |earlier: Option<&Report>, frame_errors, reports_left| {
        let sweep = sweep(Axis::Ebn0Db, &[3.1, 4.3, 5.2], Some(frame_errors), None);
        let (mut simulation, interrupt) = (simulation("bch:63,45", "qpsk", sweep, None)?, AtomicBool::new(false));
        simulation.keeps_failures = true;
        if let Some(earlier) = earlier {
            simulation.resume("file", &Report::parse("file", &serde_json::to_vec(earlier).unwrap())?)?;
        }
        let mut stopper = Stopper { interrupt: &interrupt, reports_left, llrs: Vec::new() };
        simulation.run(2, &interrupt, &mut stopper).map(|report| (report, stopper.llrs))
    };
    let whole = go_on(None, 40, u32::MAX).unwrap();
    assert_eq!(whole.1.len(), 3 * 40 * 63);
    // The first part has fewer errors to wait for, and each of its points is taken further.
    let (mut part, mut stops) = (go_on(None, 10, u32::MAX).unwrap(), 0);
    while stops == 0 || part.0.interrupted {
        (part, stops) = (go_on(Some(&part.0), 40, 1).unwrap(), stops + 1);
        assert_eq!(part.0.points.len(), 3);
    }
    assert!(stops >= 3 && part == whole, "{stops}");
    assert!(go_on(Some(&whole.0), 39, 1).unwrap_err().to_string().contains("already run past"));
}

#[test]
fn impossible_sweeps_are_usage_errors() {
    let shard = Some(Shard { index: 1, count: 2 });
    for (sweep, shard) in [
        (sweep(Axis::ChannelBer, &[0.6], None, None), None),
        (sweep(Axis::Esn0Db, &[99.0], None, None), None),
        (sweep(Axis::Esn0Db, &[1.0], Some(0), None), None),
        (sweep(Axis::Esn0Db, &[1.0], None, None), shard),
        (sweep(Axis::Esn0Db, &[1.0], Some(5), Some(9)), shard),
    ] {
        assert!(matches!(simulation("uncoded", "bpsk", sweep, shard), Err(Fault::Usage(_))));
    }
}

/// `json` with one of its numbers replaced by something awkward, and sometimes a byte changed or the end cut off.
pub fn mutated(json: &[u8], rng: &mut Xoshiro256PlusPlus) -> Vec<u8> {
    const AWKWARD: [&str; 9] =
        ["0", "1", "-1", "1e308", "1e-320", "18446744073709551615", "null", "[]", "\"<\\u001b\""];
    let starts: Vec<_> =
        (1..json.len()).filter(|&i| json[i].is_ascii_digit() && b":,[".contains(&json[i - 1])).collect();
    let start = starts[rng.random_range(0..starts.len())];
    let len = json[start..].iter().position(|byte| b",]}".contains(byte)).unwrap();
    let mut json =
        [&json[..start], AWKWARD[rng.random_range(0..AWKWARD.len())].as_bytes(), &json[start + len..]].concat();
    let place = rng.random_range(0..json.len());
    match rng.random_range(0..10) {
        0 => json[place] = rng.random(),
        1 => json.truncate(place),
        _ => {}
    }
    json
}

#[test]
fn damaged_shards_are_refused_or_give_rates_in_range() {
    let (first, second, mut rng) = (shard_json(1, 1), shard_json(2, 1), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut accepted = 0;
    for _ in 0..500 {
        let damaged = mutated(&second, &mut rng);
        for (report, _) in [merge(&[&damaged]), merge(&[&first, &damaged])].into_iter().flatten() {
            assert!(report.points.iter().all(|point| [0.0, point.fer_low, point.fer, point.fer_high, 1.0].is_sorted()));
            accepted += 1;
        }
    }
    assert!((50..900).contains(&accepted), "{accepted}");
}
