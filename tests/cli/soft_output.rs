//! `decode --to`: hard bits one by one, and posterior LLRs.

use crate::support::{random_bytes, run};

const N: usize = 16200;
const INFO_BYTES: usize = 879;

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

/// Six codewords of `short-1/2` with a byte for each bit, and their true LLRs at `esn0_db`.
fn capture(esn0_db: f64) -> (Vec<u8>, Vec<u8>) {
    let data = random_bytes(6 * INFO_BYTES, 1);
    let packed = run("encode -c short-1/2 --payload raw", &data).ok();
    let noisy = run(&format!("channel -c short-1/2 --esn0 {esn0_db} --to f32"), &packed).ok();
    (run("encode -c short-1/2 --payload raw --to unpacked", &data).ok(), noisy)
}

#[test]
fn hard_bits_are_written_unpacked_or_as_text() {
    let (words, noisy) = capture(1.5);
    assert!(run("decode --payload codeword --to unpacked", &noisy).ok() == words);
    let text = String::from_utf8(run("decode --payload raw --to text", &noisy).ok()).unwrap();
    assert_eq!(text.lines().count(), 6);
    for (line, word) in text.lines().zip(words.chunks(N)) {
        assert!(line.split(' ').map(|bit| bit.parse::<u8>().unwrap()).eq(word[..8 * INFO_BYTES].iter().copied()));
    }
}

#[test]
fn posteriors_have_the_codewords_signs_in_every_format_and_from_every_engine() {
    let (words, noisy) = capture(1.5);
    let decode = |options: &str| run(&format!("decode --payload codeword {options}"), &noisy).ok();
    let llrs = floats(&decode("--to f32"));
    for options in ["", "--engine batch", "--algorithm spa", "--algorithm spa-prob", "--llr-scale 1 -j1"] {
        let signs = floats(&decode(&format!("--to f32 {options}"))).into_iter().map(|llr| u8::from(llr < 0.0));
        assert!(signs.eq(words.iter().copied()), "{options}");
    }
    assert!(decode("--to f64") == llrs.iter().flat_map(|&llr| f64::from(llr).to_le_bytes()).collect::<Vec<_>>());
    let is_rounded =
        |(&byte, llr): (&u8, &f32)| (f32::from(byte as i8) - (4.0 * llr).clamp(-127.0, 127.0)).abs() <= 0.5;
    assert!(decode("--to i8").iter().zip(&llrs).filter(|&pair| is_rounded(pair)).count() == 6 * N);
    let array = decode("--to npy");
    let (header, values) = array.split_at(array.len() - 4 * 6 * N);
    assert!(String::from_utf8_lossy(header).contains("(6, 16200)") && floats(values) == llrs);
}

#[test]
fn posteriors_of_frames_that_fail_are_written_and_are_true_llrs() {
    let (words, noisy) = capture(-0.2);
    for algorithm in ["auto", "spa"] {
        let options = format!("-c short-1/2 --from f32 --llr-scale 1 --max-iterations 3 --algorithm {algorithm}");
        let output = run(&format!("decode --payload codeword --to f32 {options}"), &noisy).ends(3, "6 of 6 frames");
        let wrong = |llrs: &[f32]| llrs.iter().zip(&words).filter(|&(&llr, &bit)| u8::from(llr < 0.0) != bit).count();
        // A true LLR says how likely its sign is to be wrong.
        let llrs = floats(&output);
        let expected: f32 = llrs.iter().map(|llr| 1.0 / (1.0 + llr.abs().exp())).sum();
        assert!(llrs.len() == 6 * N && 5 * wrong(&llrs) < 4 * wrong(&floats(&noisy)), "{algorithm}");
        assert!((wrong(&llrs) as f32 / expected - 1.0).abs() < 0.1, "{algorithm}: {} for {expected}", wrong(&llrs));
    }
}

#[test]
fn posteriors_have_their_true_scale_whatever_the_inputs() {
    for esn0_db in [1.5, 4.0, 11.0] {
        let noisy = capture(esn0_db).1;
        let mean_size = |input: &[u8], options: &str| {
            let arguments =
                format!("decode -c short-1/2 --payload codeword --to f32 --algorithm ms --precision f32 {options}");
            floats(&run(&arguments, input).ok()).iter().map(|llr| llr.abs().min(30.0)).sum::<f32>()
        };
        // Min-sum's posteriors are in proportion to its input.
        let scaled: Vec<u8> = floats(&noisy).iter().flat_map(|llr| (-37.0 * llr).to_le_bytes()).collect();
        let ratio = mean_size(&scaled, "") / mean_size(&noisy, "--llr-scale 1");
        assert!((ratio - 1.0).abs() < 0.05, "{esn0_db} dB: {ratio}");
    }
}

#[test]
fn a_frame_that_was_never_found_keeps_its_place_as_zeros() {
    let (words, mut noisy) = capture(3.0);
    noisy.drain(4 * (2 * N + 1000)..4 * (2 * N + 6000));
    let llrs = floats(&run("decode --payload codeword --to f32", &noisy).ends(3, ""));
    assert!(llrs[3 * N..].iter().map(|&llr| u8::from(llr < 0.0)).eq(words[3 * N..].iter().copied()));
}

#[test]
fn what_has_no_posteriors_or_no_bits_is_refused() {
    run("decode --to f32", b"").ends(2, "add --payload codeword");
    run("decode --payload raw --to npy", b"").ends(2, "add --payload codeword");
    run("decode --to text", b"").ends(2, "add --payload raw or codeword");
    let coded = run("encode -c rs:204,188", &random_bytes(2000, 2)).ok();
    assert!(run("decode -c rs:204,188 --payload codeword --to i8", &coded).ends(2, "no posterior").is_empty());
    run("decode --payload codeword --to f32", &random_bytes(100_000, 3)).ends(1, "");
}
