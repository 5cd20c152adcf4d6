//! The transport packet (ISO/IEC 13818-1).

pub const PACKET_BYTES: usize = 188;
pub const SYNC_BYTE: u8 = 0x47;
pub const MAX_UNIT_BYTES: usize = PACKET_BYTES + 3 + 1;

/// What a deleted null packet comes back as.
pub const NULL_PACKET: [u8; PACKET_BYTES] = {
    let mut packet = [0xff; PACKET_BYTES];
    (packet[0], packet[1], packet[3]) = (SYNC_BYTE, 0x1f, 0x10);
    packet
};
