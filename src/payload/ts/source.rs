//! Finds the packets in a transport stream file.

use std::io::{BufRead, Read};

use super::packet::{PACKET_BYTES, SYNC_BYTE};
use crate::fault::{Fault, Result};
use crate::payload::error::SourceError;
use crate::payload::finding::{Count, Findings};

/// Sync bytes in a row that mark the stream. Random data shows as many once in 10^12 bytes.
const SYNCS_TO_LOCK: usize = 5;

/// How far into the input the first packet may start.
const MAX_LEAD_IN_BYTES: u64 = 1 << 16;

#[derive(Default)]
pub struct PacketSource {
    /// Bytes read and not yet used.
    window: Vec<u8>,
    locked: bool,
    packets: u64,
    lead_in_bytes: u64,
    skipped_bytes: u64,
}

impl PacketSource {
    pub fn next(&mut self, input: &mut dyn BufRead) -> Result<Option<[u8; PACKET_BYTES]>> {
        loop {
            self.read(input, if self.locked { PACKET_BYTES } else { SYNCS_TO_LOCK * PACKET_BYTES })?;
            let Some(&packet) = self.window.first_chunk::<PACKET_BYTES>() else {
                let empty = self.window.is_empty() && self.lead_in_bytes == 0;
                return if self.packets > 0 || empty {
                    Ok(None)
                } else {
                    Err(Fault::input(SourceError::NotTransportStream))
                };
            };
            self.locked = if self.locked { packet[0] == SYNC_BYTE } else { self.starts_here()? };
            if self.locked {
                self.window.drain(..PACKET_BYTES);
                self.packets += 1;
                return Ok(Some(packet));
            }
            let skip = 1 + packet[1..].iter().take_while(|&&byte| byte != SYNC_BYTE).count();
            self.window.drain(..skip);
            *if self.packets == 0 { &mut self.lead_in_bytes } else { &mut self.skipped_bytes } += skip as u64;
            if self.lead_in_bytes > MAX_LEAD_IN_BYTES {
                return Err(Fault::input(SourceError::NotTransportStream));
            }
        }
    }

    fn read(&mut self, input: &mut dyn BufRead, bytes: usize) -> Result<()> {
        input.take(bytes.saturating_sub(self.window.len()) as u64).read_to_end(&mut self.window)?;
        Ok(())
    }

    fn starts_here(&self) -> Result<bool> {
        let in_step = |step| self.window.iter().step_by(step).all(|&byte| byte == SYNC_BYTE);
        let full = self.window.len() == SYNCS_TO_LOCK * PACKET_BYTES;
        if in_step(PACKET_BYTES) {
            // Near the end there are too few sync bytes to go by, so the packets must also end with the input.
            let at_start = self.packets + self.lead_in_bytes == 0 && self.window.len() > PACKET_BYTES;
            let whole = self.window.len().is_multiple_of(PACKET_BYTES) && self.lead_in_bytes < PACKET_BYTES as u64;
            return Ok(full || at_start || whole);
        }
        match [192, 204].into_iter().find(|&step| self.packets == 0 && full && in_step(step)) {
            Some(step) => Err(Fault::input(SourceError::PacketSize(step))),
            None => Ok(false),
        }
    }

    pub fn report(&self, findings: &mut Findings) {
        findings.counts.push(("packets", self.packets));
        findings.count(Count::LeadingBytes, self.lead_in_bytes);
        findings.count(Count::TrailingBytes, self.window.len() as u64);
        findings.count(Count::SkippedBytes, self.skipped_bytes);
    }
}
