//! Why an LDPC encoder or decoder cannot be made as asked.

#[derive(Debug, thiserror::Error)]
pub enum LdpcError {
    #[error(
        "unknown algorithm `{0}`; choose from auto, spa, spa-prob, ms, nms:0.9, oms:0.2, mms, bit-flip, log-map, \
         max-log[:0.75]"
    )]
    UnknownAlgorithm(String),
    #[error("`{name}` takes a number from {least} to {most}, as in `{name}:{default}`")]
    AlgorithmParameter { name: String, least: f32, most: f32, default: f32 },
    #[error("log-map, max-log and sliding windows are for convolutional and turbo codes, not LDPC")]
    TrellisSetting,
    #[error("the frame engine is int8 and layered")]
    FrameEngineArithmetic,
    #[error("the frame engine needs a code made of circulants")]
    FrameEngineStructure,
    #[error("`{algorithm}` has no int8 form")]
    NoInt8Form { algorithm: String },
    #[error("unknown encoder {0:?}; expected auto, dense, lu or ru")]
    UnknownEncoder(String),
    #[error("the dense generator would take {mib} MiB, and the limit is {limit_mib} MiB")]
    GeneratorTooLarge { mib: u64, limit_mib: u64 },
    #[error("the LU factors of this matrix fill in, and would take more than the limit of {limit} steps")]
    FactorsFillIn { limit: u64 },
}
