"""A packet capture, pcap or pcapng, as a table of times, sizes and addresses.

dpkt's own readers give only the bytes that were kept, which may be just the headers. So this steps
through its records, which also have each packet's length on the wire.
"""

import io
import struct
from collections.abc import Iterator
from ipaddress import ip_address
from typing import Any, NamedTuple

import dpkt
from dpkt import pcap, pcapng

from pncsim.base.errors import InputError
from pncsim.base.files import PCAPNG
from pncsim.inputs.grids import Row, as_cell
from pncsim.inputs.reading import Reading, counted
from pncsim.inputs.table_keys import Source
from pncsim.inputs.tables import Table

_HEADER = ("time (s)", "size (bytes)", "source", "destination", "interface")
_MOST_PACKETS = 1_000_000
_NANOSECONDS = 10**9
# By link type, the bytes before the IP header: loopbacks, bare IP, and Linux's two for `-i any`.
_BEFORE_IP = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
_ETHERNET = 1
_BLOCKS = {  # big-endian, and then little-endian
    pcapng.PCAPNG_BT_IDB: (pcapng.InterfaceDescriptionBlock, pcapng.InterfaceDescriptionBlockLE),
    pcapng.PCAPNG_BT_EPB: (pcapng.EnhancedPacketBlock, pcapng.EnhancedPacketBlockLE),
    pcapng.PCAPNG_BT_PB: (pcapng.PacketBlock, pcapng.PacketBlockLE),
}


class _Captured(NamedTuple):
    time_ns: int
    size_bytes: int
    link_type: int
    kept: bytes
    interface: int = 0


def read_capture(source: Source) -> Table:
    content = source.file.binary
    kind, records = ("pcapng", _pcapng) if content.startswith(PCAPNG) else ("pcap", _pcap)
    table = Table(source, Reading(source.file.written, kind), list(_HEADER))
    packets = _whole_packets(table, records(io.BytesIO(content)))
    in_order = sorted(enumerate(packets, 1), key=lambda each: each[1].time_ns)
    if packets != [packet for _, packet in in_order]:
        table.say("its packets are not in the order of their times, and are sorted")
    start_ns = min(packet.time_ns for packet in packets)
    table.rows = [_row(number, packet, start_ns) for number, packet in in_order]
    if not any(table.texts(_HEADER.index("source"))):
        table.say(
            f"its senders cannot be read from link type {packets[0].link_type}, so every packet"
            " counts; if it has both directions, save just the terminal's, as Wireshark can"
        )
    return table


def _whole_packets(table: Table, records: Iterator[_Captured]) -> list[_Captured]:
    """A capture that was stopped by force ends within a packet."""
    packets = list[_Captured]()
    try:
        for packet in records:
            packets.append(packet)
            if len(packets) > _MOST_PACKETS:
                break
    except EOFError:
        table.say(f"it is cut short, so only its first {counted(len(packets), 'packet')} count")
    except (dpkt.Error, struct.error, LookupError, ValueError):
        raise InputError(
            f"{table.name} is damaged after {counted(len(packets), 'packet')}; save it again, as"
            " Wireshark can"
        ) from None
    if len(packets) > _MOST_PACKETS:
        raise InputError(f"{table.name} passes the limit of {_MOST_PACKETS} packets; save a part")
    if not packets:
        raise InputError(f"{table.name} is a capture with no whole packet that has a time")
    return packets


def _row(number: int, packet: _Captured, start_ns: int) -> Row:
    time_s = (packet.time_ns - start_ns) / _NANOSECONDS
    cells = [as_cell(time_s), as_cell(packet.size_bytes), *_addresses(packet)]
    return f"packet {number}", [*cells, str(packet.interface)]


def _take(file: io.BytesIO, count: int) -> bytes:
    if len(taken := file.read(count)) < count:
        raise EOFError
    return taken


def _has_more(file: io.BytesIO) -> bool:
    return file.tell() < len(file.getvalue())


def _pcap(file: io.BytesIO) -> Iterator[_Captured]:
    start = _take(file, pcap.FileHdr.__hdr_len__)
    magic = pcap.FileHdr(start).magic
    record_kind = pcap.MAGIC_TO_PKT_HDR[magic]
    is_little = record_kind in (pcap.LEPktHdr, pcap.LEPktModHdr)
    link_type = (pcap.LEFileHdr if is_little else pcap.FileHdr)(start).linktype & 0xFFFF
    tick_ns = 1 if magic in (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO) else 1000
    while _has_more(file):
        record = record_kind(_take(file, record_kind.__hdr_len__))
        time_ns = record.tv_sec * _NANOSECONDS + record.tv_usec * tick_ns
        yield _Captured(time_ns, record.len, link_type, _take(file, record.caplen))


def _pcapng(file: io.BytesIO) -> Iterator[_Captured]:
    is_little = True
    interfaces = list[tuple[int, int, int]]()
    while _has_more(file):
        start = _take(file, 12)
        if start.startswith(PCAPNG):  # a new section
            is_little = int.from_bytes(start[8:], "little") == pcapng.BYTE_ORDER_MAGIC
            interfaces = []
        order = "<" if is_little else ">"
        kind, length = struct.unpack(f"{order}II", start[:8])
        if length < len(start):
            raise ValueError
        block = start + _take(file, length - len(start))
        if kind not in _BLOCKS:
            continue
        record = _BLOCKS[kind][is_little](block)
        if kind == pcapng.PCAPNG_BT_IDB:
            interfaces.append((record.linktype, *_clock_of(record, order)))
            continue
        link_type, ticks_per_s, offset_s = interfaces[record.iface_id]
        ticks = (record.ts_high << 32 | record.ts_low) + offset_s * ticks_per_s
        time_ns = ticks * _NANOSECONDS // ticks_per_s
        yield _Captured(time_ns, record.pkt_len, link_type, record.pkt_data, record.iface_id)


def _clock_of(interface: Any, order: str) -> tuple[int, int]:
    """Its ticks in a second, and the seconds to add to them."""
    options = {each.code: each.data for each in interface.opts}
    resolution = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset_s,) = struct.unpack(f"{order}q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return (2 if resolution & 0x80 else 10) ** (resolution & 0x7F), offset_s


def _addresses(packet: _Captured) -> list[str]:
    """Of its sender and its receiver: IP's if it has them, or else Ethernet's, or else none."""
    try:
        if packet.link_type == _ETHERNET:
            frame = dpkt.ethernet.Ethernet(packet.kept)
            datagram = frame.data
            while isinstance(datagram, dpkt.pppoe.PPPoE | dpkt.ppp.PPP):
                datagram = datagram.data
            if not isinstance(datagram, dpkt.ip.IP | dpkt.ip6.IP6):
                return [frame.src.hex(":"), frame.dst.hex(":")]
        else:
            kept = packet.kept[_BEFORE_IP[packet.link_type] :]
            datagram = {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}[kept[0] >> 4](kept)
        return [str(ip_address(datagram.src)), str(ip_address(datagram.dst))]
    except Exception:  # its parsers raise all kinds on what was cut off, or is of another protocol
        return ["", ""]
