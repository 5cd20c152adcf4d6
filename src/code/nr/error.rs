//! Why some parameters give no transport block.

const FORM: &str = "nr:a=BITS,rate=R,g=BITS,qm=Q[,layers=L][,rv=V][,lbrm=TBS]";

#[derive(Debug, thiserror::Error)]
pub enum TransportError {
    #[error("`{item}` is no parameter of a 5G transport block, whose form is {FORM}")]
    UnknownKey { item: String },
    #[error("a 5G transport block needs `{key}`; its form is {FORM}")]
    MissingKey { key: &'static str },
    #[error("`{key}` is given twice")]
    RepeatedKey { key: &'static str },
    #[error("`{key}={value}` is not possible in a 5G transport block: {key} is {expected}")]
    Value { key: &'static str, value: String, expected: &'static str },
    #[error("g = {g} is no multiple of qm x layers = {unit}, so the bits do not fill whole symbols")]
    PartOfASymbol { g: usize, unit: usize },
    #[error("the transmissions have {sent_bits} bits together, and the limit is 8,000,000")]
    TooManyBits { sent_bits: usize },
    #[error(
        "{sent_bits} bits cannot carry a = {a} bits and their CRCs; raise g, or send several versions, as in rv=0+2"
    )]
    TooFewBits { sent_bits: usize, a: usize },
    #[error("lbrm = {lbrm} leaves each code block a buffer of {n_cb} bits, less than its own {needed}")]
    SmallBuffer { lbrm: usize, n_cb: usize, needed: usize },
}
