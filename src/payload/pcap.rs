//! Packet capture files: reading pcap and pcapng, writing pcap.
//!
//! The reader borrows its input for each packet, as a [`Packer`](super::interface::Packer) does, and never reads ahead.

use std::io::{BufRead, Read};

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::error::{CaptureFlaw, SourceError};
use super::finding::{Count, Findings};
use crate::fault::{Fault, Result};

const MICROSECOND_MAGIC: u32 = 0xa1b2_c3d4;
const NANOSECOND_MAGIC: u32 = 0xa1b2_3c4d;
const PCAPNG_SECTION: u32 = 0x0a0d_0d0a;
const PCAPNG_BYTE_ORDER: u32 = 0x1a2b_3c4d;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

const LINK_ETHERNET: u16 = 1;
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const ARP: u16 = 0x0806;
const REVERSE_ARP: u16 = 0x8035;

/// Smaller values of a type field are lengths (Ethernet) or extension headers (GSE).
pub const MIN_ETHERTYPE: u16 = 0x0600;

/// Wireshark's limit on a pcapng block.
const MAX_RECORD_BYTES: usize = 1 << 24;
const MAX_INTERFACES: usize = 1 << 16;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Container {
    #[default]
    Unknown,
    Pcap,
    Pcapng,
    Ended,
}

/// Where a captured packet lies in its record.
struct Captured {
    interface: usize,
    start: usize,
    len: usize,
    original_len: usize,
}

#[derive(Default)]
pub struct PcapReader {
    container: Container,
    big_endian: bool,
    /// The link type of each interface.
    links: Vec<u16>,
    /// The most that the first interface captures of a packet. A simple packet block does not say how much it holds.
    snap_len: usize,
    record: Vec<u8>,
    records: u64,
    cut: bool,
    untyped: u64,
    /// The packets of link types that cannot be read, and the latest such type.
    unreadable: (u64, u16),
    truncated: u64,
}

impl PcapReader {
    /// The next network-layer packet and its EtherType.
    pub fn next(&mut self, input: &mut dyn BufRead) -> Result<Option<(u16, &[u8])>> {
        loop {
            self.record.clear();
            let captured = match self.container {
                Container::Unknown => self.file_header(input)?,
                Container::Pcap => self.pcap_record(input)?,
                Container::Pcapng => self.pcapng_block(input)?,
                Container::Ended if self.records > 0 && self.unreadable.0 == self.records => {
                    return Err(Fault::input(SourceError::LinkType(self.unreadable.1)));
                }
                Container::Ended => return Ok(None),
            };
            let Some(Captured { interface, start, len, original_len }) = captured else { continue };
            let link = *self.links.get(interface).ok_or_else(|| self.corrupt(CaptureFlaw::UnknownInterface))?;
            let bytes = self.record[start..].get(..len).ok_or_else(|| self.corrupt(CaptureFlaw::PacketOverrun))?;
            self.records += 1;
            let Ok(layer) = network_layer(link, bytes) else {
                self.unreadable = (self.unreadable.0 + 1, link);
                continue;
            };
            match layer {
                Some((ethertype, offset)) => match stated_length(ethertype, &bytes[offset..]) {
                    // What follows it is the link's padding or checksum.
                    Some(stated) if offset + stated <= len => {
                        return Ok(Some((ethertype, &self.record[start + offset..][..stated])));
                    }
                    _ if len < original_len => self.truncated += 1,
                    _ => return Ok(Some((ethertype, &self.record[start + offset..start + len]))),
                },
                None => self.untyped += 1,
            }
        }
    }

    pub fn report(&self, findings: &mut Findings) {
        findings.count(Count::UntypedPackets, self.untyped);
        findings.count(Count::UnreadablePackets, self.unreadable.0);
        findings.count(Count::CutRecords, self.cut.into());
        findings.count(Count::TruncatedPackets, self.truncated);
    }

    /// Reads until the record has `len` bytes. Returns false at the end of the input.
    fn read(&mut self, input: &mut dyn BufRead, len: usize) -> Result<bool> {
        if len > MAX_RECORD_BYTES {
            return Err(self.corrupt(CaptureFlaw::RecordSize(len)));
        }
        input.take(len.saturating_sub(self.record.len()) as u64).read_to_end(&mut self.record)?;
        if self.record.len() < len {
            (self.container, self.cut) = (Container::Ended, !self.record.is_empty());
        }
        Ok(self.record.len() >= len)
    }

    fn word(&self, at: usize) -> u32 {
        if self.big_endian {
            BigEndian::read_u32(&self.record[at..])
        } else {
            LittleEndian::read_u32(&self.record[at..])
        }
    }

    fn size(&self, at: usize) -> usize {
        self.word(at) as usize
    }

    fn half_word(&self, at: usize) -> u16 {
        (self.word(at) >> if self.big_endian { 16 } else { 0 }) as u16
    }

    /// Sets the byte order from a magic number, if it is one of `magics`.
    fn learn_order(&mut self, at: usize, magics: &[u32]) -> bool {
        self.big_endian = magics.contains(&BigEndian::read_u32(&self.record[at..]));
        magics.contains(&self.word(at))
    }

    fn corrupt(&self, flaw: CaptureFlaw) -> Fault {
        Fault::input(SourceError::CorruptCapture { packets: self.records, flaw })
    }

    fn file_header(&mut self, input: &mut dyn BufRead) -> Result<Option<Captured>> {
        let whole = self.read(input, 24)?;
        if whole && self.word(0) == PCAPNG_SECTION {
            self.container = Container::Pcapng;
            return self.pcapng_block(input);
        }
        if whole && self.learn_order(0, &[MICROSECOND_MAGIC, NANOSECOND_MAGIC]) {
            (self.container, self.links) = (Container::Pcap, vec![self.word(20) as u16]);
            return Ok(None);
        }
        let is_compressed = self.record.starts_with(&GZIP_MAGIC);
        Err(Fault::input(if is_compressed { SourceError::CompressedCapture } else { SourceError::NotCapture }))
    }

    fn pcap_record(&mut self, input: &mut dyn BufRead) -> Result<Option<Captured>> {
        let whole = self.read(input, 16)? && self.read(input, self.size(8).saturating_add(16))?;
        Ok(whole.then(|| Captured { interface: 0, start: 16, len: self.size(8), original_len: self.size(12) }))
    }

    fn pcapng_block(&mut self, input: &mut dyn BufRead) -> Result<Option<Captured>> {
        if !self.read(input, 12)? {
            return Ok(None);
        }
        if self.word(0) == PCAPNG_SECTION {
            self.links.clear();
            if !self.learn_order(8, &[PCAPNG_BYTE_ORDER]) {
                return Err(self.corrupt(CaptureFlaw::NoByteOrder));
            }
        }
        let len = self.size(4);
        if !self.read(input, len)? {
            return Ok(None);
        }
        if len < self.record.len() || self.size(len - 4) != len {
            return Err(self.corrupt(CaptureFlaw::LengthsDiffer));
        }
        let packet = |interface| Captured { interface, start: 28, len: self.size(20), original_len: self.size(24) };
        // The blocks are: interface description, old packet, simple packet and enhanced packet.
        Ok(match (self.word(0), len) {
            (1, 20..) if self.links.len() < MAX_INTERFACES => {
                if self.links.is_empty() {
                    // 0 stands for no limit.
                    self.snap_len = if self.size(12) == 0 { usize::MAX } else { self.size(12) };
                }
                self.links.push(self.half_word(8));
                None
            }
            (2, 32..) => Some(packet(self.half_word(8).into())),
            (3, 16..) => {
                let len = self.size(8).min(self.snap_len).min(len - 16);
                Some(Captured { interface: 0, start: 12, len, original_len: self.size(8) })
            }
            (6, 32..) => Some(packet(self.size(8))),
            (1..=3 | 6, _) => return Err(self.corrupt(CaptureFlaw::BadBlock)),
            _ => None,
        })
    }
}

/// The EtherType of a captured packet, and where its network layer starts.
fn network_layer(link: u16, bytes: &[u8]) -> Result<Option<(u16, usize)>, SourceError> {
    let field = |at: usize| bytes.get(at..at + 2).map(BigEndian::read_u16);
    let by_version = |at: usize| match bytes.get(at)? >> 4 {
        4 => Some(IPV4),
        6 => Some(IPV6),
        _ => None,
    };
    let (mut ethertype, mut offset) = match link {
        LINK_ETHERNET => (field(12), 14),
        // Linux cooked captures, versions 1 and 2.
        113 => (field(14), 16),
        276 => (field(0), 20),
        // Raw IP, under all its numbers.
        12 | 14 | 101 | 228 | 229 => (by_version(0), 0),
        // BSD loopback.
        0 | 108 => (by_version(4), 4),
        _ => return Err(SourceError::LinkType(link)),
    };
    // VLAN tags.
    while let Some(0x8100 | 0x88a8 | 0x9100) = ethertype {
        (ethertype, offset) = (field(offset + 2), offset + 4);
    }
    Ok(ethertype.filter(|&ethertype| ethertype >= MIN_ETHERTYPE && offset < bytes.len()).map(|found| (found, offset)))
}

/// The length that a packet states. In IP, segmentation offload and jumbograms leave the field zero.
fn stated_length(ethertype: u16, packet: &[u8]) -> Option<usize> {
    let field = |at: usize| packet.get(at..at + 2).map(|bytes| usize::from(BigEndian::read_u16(bytes)));
    match ethertype {
        IPV4 => field(2).filter(|&len| len >= 20),
        IPV6 => field(4).filter(|&len| len > 0).map(|len| len + 40),
        // Eight bytes, and then a hardware and a protocol address each for the sender and the target (RFC 826).
        ARP | REVERSE_ARP => packet.get(4..6).map(|sizes| 8 + 2 * (usize::from(sizes[0]) + usize::from(sizes[1]))),
        _ => None,
    }
}

/// Appends the header of a pcap file of Ethernet frames.
pub fn write_header(out: &mut Vec<u8>) {
    let (version, snapshot_len) = (4 << 16 | 2, 1 << 18);
    out.extend(
        [MICROSECOND_MAGIC, version, 0, 0, snapshot_len, LINK_ETHERNET.into()].map(u32::to_le_bytes).as_flattened(),
    );
}

/// Appends a record that holds `parts`, one after another.
pub fn write_record(time_us: u64, parts: &[&[u8]], out: &mut Vec<u8>) {
    let len = parts.iter().map(|part| part.len() as u32).sum();
    let (seconds, microseconds) = ((time_us / 1_000_000) as u32, (time_us % 1_000_000) as u32);
    out.extend([seconds, microseconds, len, len].map(u32::to_le_bytes).as_flattened());
    parts.iter().for_each(|part| out.extend_from_slice(part));
}
