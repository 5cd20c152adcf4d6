//! Why there is no classic code with some parameters. Each error names the nearest that there is.

#[derive(Debug, thiserror::Error)]
pub enum ClassicError {
    #[error(
        "there is no `hamming:{n},{k}`: {nearest_k} information bits take {parity_bits} parity bits, or {} with an \
         overall parity bit; the nearest is `hamming:{nearest_n},{nearest_k}`{}",
        parity_bits + 1,
        k_at_same_n.map_or(String::new(), |k| format!(" or `hamming:{n},{k}`"))
    )]
    Hamming { n: usize, k: usize, parity_bits: usize, nearest_n: usize, nearest_k: usize, k_at_same_n: Option<usize> },
    #[error("there is no `bch:{n},{k}`: {rule}; the nearest is `bch:{nearest_n},{nearest_k}`, with t = {nearest_t}")]
    Bch { n: usize, k: usize, rule: BchRule, nearest_n: usize, nearest_k: usize, nearest_t: usize },
    #[error(
        "there is no `rs:{n},{k}`: N is at most 255 symbols, and K from 1 to N - 2; the nearest is \
         `rs:{nearest_n},{nearest_k}`"
    )]
    ReedSolomon { n: usize, k: usize, nearest_n: usize, nearest_k: usize },
    #[error("{rule}; the nearest code is `{family}:{nearest_feedback:o},{nearest_forward:o}`")]
    Polynomials { rule: PolynomialRule, family: String, nearest_feedback: usize, nearest_forward: usize },
    #[error("unknown interleaver `{0}`; choose from random, s-random and qpp:F1,F2 (LTE has qpp:263,480 for k = 6144)")]
    UnknownInterleaver(String),
    #[error(
        "`qpp:{f1},{f2}` is no permutation of {k} bits: F1 must have none of the prime factors of k, and F2 all of \
         them; the nearest is `qpp:{nearest_f1},{nearest_f2}`"
    )]
    NoPermutation { f1: u64, f2: u64, k: u64, nearest_f1: u64, nearest_f2: u64 },
}

/// The rule that the sizes of a BCH code break.
#[derive(Debug, thiserror::Error)]
pub enum BchRule {
    #[error("N is from 3 to {most}")]
    Length { most: usize },
    #[error("N - K is at most {most}")]
    ParityBits { most: usize },
    #[error("no generator over GF(2^{m}) leaves that many information bits")]
    Generator { m: usize },
}

/// The rule that the polynomials of a convolutional code break.
#[derive(Debug, thiserror::Error)]
pub enum PolynomialRule {
    #[error("the polynomial `{text}` is not an octal number up to {largest:o}")]
    Octal { text: String, largest: usize },
    #[error("the memory is at most {most}, so a polynomial is at most {largest:o}")]
    Memory { most: usize, largest: usize },
    #[error("the feedback polynomial must be at least 2, for a memory of 1")]
    NoFeedback,
    #[error("the forward polynomial cannot be 0")]
    NoForward,
    #[error("the feedback polynomial needs as many bits as the forward one, since its first is D^0")]
    ShortFeedback,
}
