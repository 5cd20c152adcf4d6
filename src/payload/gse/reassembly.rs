//! Joins the fragments of GSE packets (TS 102 606-1, clause 4.3 and annex A).
//!
//! There are 256 fragment IDs and a PDU has at most 64 KiB, so no input makes this hold more than 16 MiB of data.

use std::collections::{BTreeMap, BTreeSet};

use super::packet::{Label, crc32};
use crate::payload::Findings;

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
}

#[derive(Default)]
pub struct Reassembler {
    pending: BTreeMap<u8, Pending>,
    /// The IDs met so far. A fragment under a new one may belong to a PDU begun before the capture.
    seen: BTreeSet<u8>,
    frames: u64,
    /// The latest frame that went on with a PDU whose start was not seen.
    latest_orphan: u64,
    cut: u64,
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
        let replaced = self.pending.insert(id, Pending { pdu, latest_frame: self.frames });
        self.incomplete += u64::from(replaced.is_some_and(|pending| pending.pdu.is_some()));
    }

    pub fn middle(&mut self, id: u8, part: &[u8]) {
        let pending = self.pending.entry(id).or_insert_with(|| {
            let began_earlier = self.seen.insert(id) && self.frames <= TIMEOUT_FRAMES;
            *if began_earlier { &mut self.cut } else { &mut self.incomplete } += 1;
            self.latest_orphan = self.frames;
            Pending { pdu: None, latest_frame: 0 }
        });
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
        let pdu = self.pending.remove(&id)?.pdu?;
        let verdict = pdu.verify(crc);
        self.crc_errors += u64::from(verdict.is_none());
        self.wrong_lengths += u64::from(!verdict?);
        Some(pdu)
    }

    /// `cut` counts the packets that the caller saw cut by the ends of the capture.
    pub fn report(&self, cut: u64, findings: &mut Findings) {
        // A PDU that stops before another turns up without its start lost its end to a gap, not to the capture's end.
        let (stranded, open): (Vec<_>, Vec<_>) = (self.pending.values().filter(|pending| pending.pdu.is_some()))
            .partition(|pending| pending.latest_frame < self.latest_orphan);
        let (incomplete, cut) = (self.incomplete + stranded.len() as u64, cut + self.cut + open.len() as u64);
        findings.damaged("incomplete_packets", incomplete, "packet", "dropped for a missing fragment");
        findings.damaged("crc_errors", self.crc_errors, "packet", "dropped for a wrong CRC-32");
        findings.noted(
            "wrong_total_lengths",
            self.wrong_lengths,
            "packet",
            "with a wrong Total Length but a right CRC-32",
        );
        findings.noted("cut_packets", cut, "packet", "cut by the start or end of the capture left out");
    }
}
