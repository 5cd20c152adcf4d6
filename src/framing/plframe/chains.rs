//! What the frames of a carrier are decoded with, made for each MODCOD when it is first met.

use std::sync::{Arc, Mutex, PoisonError};

use crate::bits::Backend;
use crate::codec::CodeOptions;
use crate::codec::spec::Named;
use crate::framing::probe::Probe;
use crate::modem::{Modcod, Modem};
use crate::radio::Tracking;

pub struct Chain {
    pub modem: Modem,
    pub code: Arc<Probe>,
}

pub struct Chains {
    options: CodeOptions,
    pub backend: Backend,
    pub tracking: Tracking,
    made: Mutex<Vec<(&'static Modcod, Arc<Chain>)>>,
}

impl Chains {
    pub fn new(options: &CodeOptions, backend: Backend) -> Self {
        Self { options: options.clone(), backend, tracking: Tracking::default(), made: Mutex::default() }
    }

    /// `None` if the options would change the length of the MODCOD's code, as puncturing does.
    pub fn of(&self, modcod: &'static Modcod) -> Option<Arc<Chain>> {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, chain)) = made.iter().find(|(other, _)| *other == modcod) {
            return Some(chain.clone());
        }
        // MODCODs that share a code share its decoders.
        let code = match made.iter().find(|(other, _)| other.code == modcod.code) {
            Some((_, chain)) => chain.code.clone(),
            None => Probe::new(self.options.apply(Named::Dvb(modcod.code)).ok()?, self.backend),
        };
        if code.codec.sent_bits() != modcod.sent_bits {
            return None;
        }
        let chain = Arc::new(Chain { modem: Modem::for_modcod(modcod, self.backend), code });
        made.push((modcod, chain.clone()));
        Some(chain)
    }
}
