#!/usr/bin/env bash
# Has ffprobe read a decoded transport stream, and tshark dissect our BBFRAMEs and the packets that come back.
# Needs Debian's ffmpeg and tshark. $LDPCFILE is the binary.
set -euo pipefail
ldpcfile=$(realpath "${LDPCFILE:?}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

expect() {
    [ "$2" = "$3" ] || { echo "interop: $1: expected '$2', got '$3'" >&2; exit 1; }
}

# A file's records of $2 bytes, as the hex dump that text2pcap reads.
dump() {
    od -An -v -tx1 -w"$2" "$1" | sed 's/^/0000/'
}

# Runs tshark on a file of BBFRAMEs of $2 bytes, one to a UDP datagram.
dissect() {
    dump "$1" "$2" | text2pcap -q -u 5000,5000 - frames.pcap > /dev/null 2>&1
    tshark -r frames.pcap -d udp.port==5000,dvb-s2_modeadapt -o dvb-s2_modeadapt.default_modeadapt:l1 \
        -o dvb-s2_modeadapt.try_all_modeadapt:FALSE -o dvb-s2_modeadapt.decode_df:TRUE \
        -o dvb-s2_modeadapt.full_decode:TRUE -T fields "${@:3}" 2> /dev/null | tr ',\t' '\n' | sed '/^$/d'
}

ffmpeg -v error -f lavfi -i testsrc=duration=2:size=320x240:rate=25 -f lavfi -i sine=duration=2 \
    -c:v mpeg2video -c:a mp2 -muxrate 1M stream.ts
for options in "" "--hem" "--npd --issy 2" "--hem --npd --issy 3"; do
    # shellcheck disable=SC2086
    "$ldpcfile" encode -q --payload ts -c 3/4 $options stream.ts | "$ldpcfile" channel -q --esn0 4.5 |
        "$ldpcfile" decode -q -f -o decoded.ts
    cmp stream.ts decoded.ts
    found=$(ffprobe -v error -count_frames -select_streams v -show_entries stream=codec_name,nb_read_frames \
        -of default=nw=1:nk=1 decoded.ts | sed -n 1,2p | xargs)
    expect "ffprobe with '$options'" "mpeg2video 50" "$found"
done

for options in "" "--npd" "--issy 2" "--npd --issy 3"; do
    # shellcheck disable=SC2086
    "$ldpcfile" encode -q --payload ts $options stream.ts | "$ldpcfile" decode -q --payload bbframe > frames
    expect "header CRCs with '$options'" 1 "$(dissect frames 4026 -e dvb-s2_bb.crc.status | sort -u)"
    # Status 1 is a right CRC and 0 a wrong one. The first packet's cannot be checked.
    found=$(dissect frames 4026 -e dvb-s2_bb.up.crc.status | grep -x '[01]' | sort -u)
    expect "packet CRCs with '$options'" 1 "$found"
done

# UDP packets of three sizes, of which the largest outgrows both a GSE packet and a frame.
for size in 30 1400 9000; do
    head -c $((10 * size)) stream.ts > data
    dump data "$size"
done | text2pcap -q -u 7001,7002 - packets.pcap > /dev/null 2>&1
payloads() {
    tshark -r "$1" -T fields -e udp.payload 2> /dev/null | md5sum
}
for options in "" "--label 0a0b0c" "--label 02:00:00:00:00:01 --reuse-label"; do
    # shellcheck disable=SC2086
    "$ldpcfile" encode -q --payload gse $options packets.pcap > coded
    "$ldpcfile" decode -q --payload bbframe coded > frames
    expect "GSE CRCs with '$options'" 1 "$(dissect frames 4026 -e dvb-s2_gse.crc.status | sort -u)"
    expect "packets in GSE with '$options'" 30 "$(dissect frames 4026 -e udp.dstport | grep -cx 7002)"
    "$ldpcfile" channel -q --esn0 1.5 coded | "$ldpcfile" decode -q > recovered.pcap
    expect "packets recovered with '$options'" "$(payloads packets.pcap)" "$(payloads recovered.pcap)"
done
echo "interop: ffprobe and tshark agree"
