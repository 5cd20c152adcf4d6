//! Joins the fragments of GSE packets (TS 102 606-1, clause 4.3 and annex A).
//!
//! There are 256 fragment IDs and a PDU has at most 64 KiB, so no input makes this hold more than 16 MiB of data.

use std::collections::{BTreeMap, BTreeSet};

use super::packet::{Label, crc32};
use crate::payload::finding::{Count, Findings};

const MAX_PDU_BYTES: usize = 1 << 16;

/// A PDU is given up after this many frames without a fragment of it.
const TIMEOUT_FRAMES: u64 = 255;

pub struct Pdu {
    pub total_length: u16,
    pub protocol: u16,
    pub label: Label,
    pub label_reused: bool,
    pub bytes: Vec<u8>,
}

impl Pdu {
    /// If `crc` is right, tells whether Total Length is right too.
    fn verify(&self, crc: [u8; 4]) -> Option<bool> {
        let (total_length, protocol) = (self.total_length.to_be_bytes(), self.protocol.to_be_bytes());
        // Senders disagree on whether a reused label counts, so either is taken.
        let label = (self.label_reused.then_some(&[][..]).into_iter().chain([self.label.bytes()]))
            .find(|label| crc32(&[&total_length, &protocol, label, &self.bytes]) == crc)?;
        Some(usize::from(self.total_length) == 2 + label.len() + self.bytes.len())
    }
}

struct Pending {
    /// `None` if the first fragment was not seen.
    pdu: Option<Pdu>,
    latest_frame: u64,
    /// The most frames that have passed between two of its fragments.
    longest_pause: u64,
}

#[derive(Default)]
pub struct Reassembler {
    pending: BTreeMap<u8, Pending>,
    /// The IDs met so far. A fragment under a new one may belong to a PDU begun before the capture.
    seen: BTreeSet<u8>,
    frames: u64,
    /// For each new ID that came without a first fragment, the frames before it.
    orphans: Vec<u64>,
    /// The most frames that have passed between two fragments of a PDU that turned out whole.
    longest_pause: u64,
    incomplete: u64,
    crc_errors: u64,
    wrong_lengths: u64,
}

impl Reassembler {
    pub fn next_frame(&mut self) {
        self.frames += 1;
        self.pending.retain(|_, pending| {
            let alive = self.frames - pending.latest_frame <= TIMEOUT_FRAMES;
            self.incomplete += u64::from(!alive && pending.pdu.is_some());
            alive
        });
    }

    /// `pdu` is `None` if the fragments that follow are to be dropped.
    pub fn first(&mut self, id: u8, pdu: Option<Pdu>) {
        self.seen.insert(id);
        let replaced = self.pending.insert(id, Pending { pdu, latest_frame: self.frames, longest_pause: 0 });
        self.incomplete += u64::from(replaced.is_some_and(|pending| pending.pdu.is_some()));
    }

    pub fn middle(&mut self, id: u8, part: &[u8]) {
        let pending = self.pending.entry(id).or_insert_with(|| {
            if self.seen.insert(id) {
                self.orphans.push(self.frames.saturating_sub(1));
            } else {
                self.incomplete += 1;
            }
            Pending { pdu: None, latest_frame: self.frames, longest_pause: 0 }
        });
        pending.longest_pause = pending.longest_pause.max((self.frames - pending.latest_frame).saturating_sub(1));
        pending.latest_frame = self.frames;
        if pending.pdu.take_if(|pdu| pdu.bytes.len() + part.len() > MAX_PDU_BYTES).is_some() {
            self.incomplete += 1;
        }
        if let Some(pdu) = &mut pending.pdu {
            pdu.bytes.reserve_exact(part.len());
            pdu.bytes.extend_from_slice(part);
        }
    }

    /// Returns the PDU if its CRC is right.
    pub fn last(&mut self, id: u8, part: &[u8], crc: [u8; 4]) -> Option<Pdu> {
        self.middle(id, part);
        let pending = self.pending.remove(&id)?;
        let pdu = pending.pdu?;
        let verdict = pdu.verify(crc);
        self.crc_errors += u64::from(verdict.is_none());
        self.wrong_lengths += u64::from(!verdict?);
        self.longest_pause = self.longest_pause.max(pending.longest_pause);
        Some(pdu)
    }

    /// `cut` counts the packets that the caller saw cut by the ends of the capture.
    pub fn report(&self, cut: u64, findings: &mut Findings) {
        // An end of the capture explains a missing fragment only if no more frames lie between it and the PDU than
        // this sender has been seen to leave between fragments. Most leave none.
        let open = self.pending.values().filter(|pending| pending.pdu.is_some());
        let distances = open.map(|pending| self.frames - pending.latest_frame).chain(self.orphans.iter().copied());
        let (near, far): (Vec<u64>, Vec<u64>) = distances.partition(|&frames| frames <= self.longest_pause);
        let (incomplete, cut) = (self.incomplete + far.len() as u64, cut + near.len() as u64);
        findings.count(Count::IncompletePackets, incomplete);
        findings.count(Count::GseCrcErrors, self.crc_errors);
        findings.count(Count::WrongTotalLengths, self.wrong_lengths);
        findings.count(Count::CutPackets, cut);
    }
}
