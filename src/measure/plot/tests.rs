use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::*;
use crate::measure::limits::Limits;
use crate::measure::sim::tests::mutated;
use crate::modem::Constellation;

const SIM: &str = r#"{"modulation":"qpsk","limits":{"shannon_ebn0_db":0.0,"constellation_ebn0_db":0.5},"points":[
    {"ebn0_db":1.0,"esn0_db":4.0,"fer":0.1,"fer_low":0.05,"fer_high":0.2,"ber":0.01,"iteration_histogram":[0,1,3]},
    {"ebn0_db":2.0,"esn0_db":5.0,"fer":0.001,"ber":1e-5,"ber_before_bch":2e-5,"theory_ber":1e-5},
    {"ebn0_db":3.0,"esn0_db":6.0,"fer":0,"fer_high":1e-4},{"ebn0_db":4.0,"esn0_db":7.0,"fer":0,"fer_high":1e-4}]}"#;
const BENCH: &str = r#"{"results":[{"stage":"decode","code":"a","iteration_histogram":[0,0,5],"latency_histogram":[
    {"up_to_us":100,"frames":1},{"up_to_us":110,"frames":2},{"up_to_us":400,"frames":1}]},{"stage":"encode"}]}"#;
const RECORDING: &str = r#"{"sample_rate":4e6,"carrier":2,"spectrum_db":[-40,-39,null,-30,-41],"carriers":[
    {"samples_per_symbol":10,"offset":-0.25,"rolloff":0.2,"esn0_db":null},
    {"samples_per_symbol":5,"offset":0.25,"rolloff":0.25,"esn0_db":9.04}],
    "constellation":{"modcod":"<b>qpsk","symbols":[[1,0.5],[-2,1],[null,0]]},"per_frame":[
    {"verdict":"recovered","esn0_db":9,"offset":0.25,"sample":4e5},{"verdict":"failed","esn0_db":null,"sample":null},
    {"verdict":"recovered","esn0_db":8,"offset":0.25001,"sample":12e5},{"verdict":"failed"}]}"#;

fn draw_within(label: &str, json: &[u8], kinds: &[Kind], ranges: [Option<[f64; 2]>; 2]) -> Result<Vec<Figure>> {
    let title = Some(label.into());
    let request = Request { kinds: kinds.to_vec(), abscissa: None, title, limit_lines: true, fer: 0.01, ranges };
    figures(&[Input::parse(label, json)?], &request)
}

fn draw(label: &str, json: &[u8], kinds: &[Kind]) -> Result<Vec<Figure>> {
    draw_within(label, json, kinds, [None; 2])
}

fn positions(figure: &Figure) -> Vec<(f64, f64)> {
    positions_of(figure, 0)
}

fn positions_of(figure: &Figure, series: usize) -> Vec<(f64, f64)> {
    let rounded = |x: f64| (x * 1e4).round() / 1e4;
    figure.series[series].marks.iter().map(|mark| (rounded(mark.x), rounded(mark.y))).collect()
}

#[test]
fn a_waterfall_has_its_points_its_bounds_and_its_limit_in_place() {
    let figures = draw("curve", SIM.as_bytes(), &[Kind::Fer]).unwrap();
    assert_eq!(positions(&figures[0]), [(1.0, 0.1), (2.0, 0.001), (3.0, 1e-4), (4.0, 1e-4)]);
    assert_eq!(figures[0].limits, [(0.5, "QPSK capacity".to_owned())]);
    let (x, y) = figures[0].scales();
    assert_eq!(y.ticks().map(|tick| tick.1).collect::<Vec<_>>(), ["1e-4", "1e-3", "1e-2", "1e-1"]);
    assert!(x.ticks().all(|(place, label)| (x.place(label.parse().unwrap()) - place).abs() < 1e-9));

    let text = terminal(&figures, [80, TERMINAL_ROWS], false);
    let row = |label: &str| text.lines().find(|line| line.trim_start().starts_with(label)).unwrap();
    assert!(row("1e-3 ┤").contains('o') && row("1e-4 ┤").ends_with('v') && !row("1e-2 ┤").contains('o'), "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 80));
}

#[test]
fn a_range_is_kept_to_and_what_lies_outside_is_not_drawn() {
    let figures = draw_within("", SIM.as_bytes(), &[Kind::Fer], [Some([1.5, 3.25]), Some([5e-5, 0.02])]).unwrap();
    let (x, y) = figures[0].scales();
    assert_eq!([x.place(1.5), x.place(3.25), y.place(5e-5), y.place(0.02)], [0.0, 1.0, 0.0, 1.0]);
    assert_eq!(y.ticks().map(|tick| tick.1).collect::<Vec<_>>(), ["1e-4", "1e-3", "1e-2"]);
    let picture = svg(&figures, [400, 300]);
    // One measurement and one bound, and the bound again in the legend.
    assert_eq!(["a3.5 3.5 0 1 0 7 0", "h9l-4.5 8z", "capacity"].map(|part| picture.matches(part).count()), [1, 2, 0]);
    assert!(picture.contains(r#"width="400""#));
    assert!(draw_within("", SIM.as_bytes(), &[Kind::Fer], [None, Some([0.0, 1.0])]).is_err());
}

#[test]
fn a_table_is_a_curve_and_its_counts_give_its_bounds() {
    for table in [
        "ebn0_db,note,fer,frames\n1,a,0.1,\n2.5,,0,1000\n",
        "Run 3\r\nEb/No (dB);Frames;Frame errors\r\n1;50;5\r\n2,5;1000;0",
    ] {
        let figures = draw("", table.as_bytes(), &[]).unwrap();
        assert_eq!(positions(&figures[0]), [(1.0, 0.1), (2.5, 0.0037)]);
        assert!(figures[0].series[0].marks[1].is_bound);
    }
    assert!(draw("", b"ebn0_db,fer\n1,0.1\n2,low\n", &[]).unwrap_err().to_string().starts_with("line 3"));
    assert!(draw("", b"ebn0_db,fer\n1,0,1\n", &[]).unwrap_err().to_string().starts_with("line 2"));
}

#[test]
fn the_capacity_chart_reads_a_curve_between_its_points() {
    assert_eq!(positions(&draw("curve", SIM.as_bytes(), &[Kind::Capacity]).unwrap()[0]), [(4.5, 1.9953)]);
}

#[test]
fn histograms_are_in_percent_and_leave_gaps_empty() {
    let figures = draw("run", BENCH.as_bytes(), &[]).unwrap();
    let heights: Vec<_> = positions(&figures[0]).iter().step_by(2).map(|mark| mark.1).collect();
    assert_eq!(heights, [25.0, 50.0, 0.0, 25.0]);
    assert_eq!(positions(&figures[1]), [(1.5, 100.0), (2.5, 100.0)]);
    assert!(draw("run", BENCH.as_bytes(), &[Kind::Fer]).unwrap_err().to_string().contains("needs points from `sim`"));
}

#[test]
fn a_recording_is_drawn_in_hertz_and_seconds_with_its_carriers_and_lost_frames() {
    let figures = draw("", RECORDING.as_bytes(), &[]).unwrap();
    let [spectrum, constellation, esn0, offset] = &figures[..] else { panic!("{figures:?}") };
    assert_eq!(positions(spectrum), [(-2.0, -40.0), (-1.0, -39.0), (1.0, -30.0), (2.0, -41.0)]);
    assert_eq!(positions_of(spectrum, 2), [(0.5, -30.0), (1.5, -30.0)]);
    let legend = "carrier 2 (chosen): 800.0 ksymbol/s, at +1000.0 kHz, roll-off 0.25, Es/N0 9.0 dB";
    assert_eq!((spectrum.x.label, spectrum.series[2].label.as_str()), ("frequency (MHz)", legend));
    assert_eq!(positions(constellation), [(-2.0, 1.0), (1.0, 0.5)]);
    assert_eq!([constellation.x.range, constellation.y.range], [Some([-2.1, 2.1]); 2]);
    assert_eq!(Vec::from_iter(positions(esn0).iter().map(|lost| lost.0)), [0.2, 0.4]);
    assert_eq!(positions_of(esn0, 1), [(0.1, 9.0), (0.3, 8.0)]);
    assert_eq!(positions_of(offset, 1), [(0.1, 0.0), (0.3, 40.0)]);

    let (picture, text) = (svg(&figures, SVG_SIZE), terminal(&figures, [80, TERMINAL_ROWS], false));
    assert!(picture.contains(">&lt;b&gt;qpsk<") && picture.contains(r#"width="380" height="380""#));
    assert!([picture, text].iter().all(|drawn| drawn.matches("lost frames (2 of 4)").count() == 2));
}

#[test]
fn a_recording_with_no_sample_rate_is_drawn_by_frames_and_only_with_what_it_has() {
    let json = RECORDING.replace("4e6", "null").replace("spectrum_db", "other");
    let figures = draw("", json.as_bytes(), &[]).unwrap();
    assert_eq!(Vec::from_iter(figures.iter().map(|figure| figure.x.label)), ["I", "frame", "frame"]);
    assert_eq!(positions_of(&figures[2], 1), [(0.0, 0.0), (2.0, 10.0)]);
    assert!(draw("", json.as_bytes(), &[Kind::Spectrum]).unwrap_err().to_string().contains("needs the spectrum"));
    let of_llrs = br#"{"per_frame":[{"verdict":"failed"}]}"#;
    assert!(draw("", of_llrs, &[]).unwrap_err().to_string().starts_with("nothing to draw"));
}

#[test]
fn thinning_a_long_recording_keeps_its_one_dip_and_its_one_lost_frame() {
    let frame = |n| if n == 12_345 { r#"{"verdict":"failed","esn0_db":-3}"# } else { r#"{"esn0_db":7}"# };
    let json = format!(r#"{{"per_frame":[{}]}}"#, Vec::from_iter((0..20_000).map(frame)).join(","));
    let figure = &draw("", json.as_bytes(), &[Kind::Esn0]).unwrap()[0];
    assert_eq!(positions(figure), [(12_345.0, 7.0)]);
    assert!(figure.series[1].marks.len() <= 2000 && positions_of(figure, 1).contains(&(12_345.0, -3.0)));
}

#[test]
fn labels_stay_text() {
    let figures = draw("</text><script>&\x1b[2J", SIM.as_bytes(), &[]).unwrap();
    assert_eq!(svg(&figures, SVG_SIZE).matches(">&lt;/text&gt;&lt;script&gt;&amp;\u{fffd}[2J</text>").count(), 2);
    assert!(!terminal(&figures, [80, TERMINAL_ROWS], false).contains('\x1b'));
}

#[test]
fn damaged_input_is_refused_or_drawn_with_finite_numbers() {
    let limits = Limits::new(Some(&Constellation::named("qpsk").unwrap()), 1.0, Some(1000), 1e-4).unwrap();
    let (limits, mut rng) = (serde_json::to_string(&limits).unwrap(), Xoshiro256PlusPlus::seed_from_u64(1));
    let mut drawn = 0;
    for json in [SIM, BENCH, &limits, RECORDING].repeat(150) {
        let damaged = mutated(json.as_bytes(), &mut rng);
        for figures in Kind::ALL.iter().flat_map(|&kind| draw("x", &damaged, &[kind])) {
            let both = svg(&figures, SVG_SIZE) + &terminal(&figures, [80, TERMINAL_ROWS], false);
            assert!(!["NaN", "inf ", "inf<", "\x1b"].iter().any(|word| both.contains(word)), "{both}");
            drawn += 1;
        }
    }
    assert!(drawn > 300, "{drawn}");
}
