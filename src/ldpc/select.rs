//! Which engine serves a matrix and a set of options. The rule is fixed: nothing is timed.

use std::cell::LazyCell;
use std::sync::Arc;

use super::batch::BatchEngine;
use super::check_node::Rule;
use super::error::LdpcError;
use super::frame::FrameEngine;
use super::{Algorithm, DecoderOptions, Engine, EngineKind, Precision, Schedule, bit_flip, float};
use crate::code::{CirculantMatrix, SparseMatrix};
use crate::fault::{Fault, Result};

/// The smallest circulants on which the frame engine is about as fast. Below this, too many of its lanes are idle: on
/// the codes of Wi-Fi, WiMAX, 5G and CCSDS it has 0.5 to 0.7 of the batch engine's speed at 32, 0.7 to 0.9 at 64 to 96,
/// and 1.15 times at 128. It has a thirtieth of the latency.
const SMALLEST_FAST_CIRCULANT: usize = 96;

/// The engine for a code with this circulant `form`, if it has one. `matrix` is called only if it is needed.
pub fn engine(
    form: Option<&CirculantMatrix>,
    matrix: impl FnOnce() -> Arc<SparseMatrix>,
    options: &DecoderOptions,
) -> Result<Box<dyn Engine>> {
    let algorithm = options.algorithm;
    let refuse = |reason: LdpcError| Err(Fault::usage(reason));
    if matches!(algorithm, Algorithm::LogMap | Algorithm::MaxLog(_)) || options.window.is_some() {
        return refuse(LdpcError::TrellisSetting);
    }
    let matrix = LazyCell::new(matrix);
    let (weights, bits): (Vec<_>, _) = match form {
        Some(form) => (form.layers.iter().map(Vec::len).collect(), form.groups),
        None => (matrix.rows().map(<[u32]>::len).collect(), matrix.columns()),
    };
    let matrix = || Arc::clone(&matrix);
    let rule = match options.precision {
        Some(Precision::F32) => None,
        _ => Rule::new(algorithm, &weights, bits),
    };
    if options.engine == EngineKind::Frame && (rule.is_none() || options.schedule == Schedule::Flooding) {
        return refuse(LdpcError::FrameEngineArithmetic);
    }
    let Some(rule) = rule else {
        return match (algorithm, options.precision) {
            (Algorithm::BitFlip, _) => Ok(bit_flip::engine(matrix(), options)),
            (_, Some(Precision::I8)) => refuse(LdpcError::NoInt8Form { algorithm: algorithm.to_string() }),
            _ => Ok(float::engine(matrix(), options)),
        };
    };
    let suits = |form: &&CirculantMatrix| match options.engine {
        EngineKind::Auto => options.schedule == Schedule::Layered && form.z >= SMALLEST_FAST_CIRCULANT,
        kind => kind == EngineKind::Frame,
    };
    match form.filter(suits).and_then(|form| FrameEngine::new(form, rule, options)) {
        Some(engine) => Ok(Box::new(engine)),
        None if options.engine == EngineKind::Frame => refuse(LdpcError::FrameEngineStructure),
        None => Ok(Box::new(BatchEngine::new(matrix(), form, rule, options))),
    }
}
