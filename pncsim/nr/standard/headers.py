"""What NR's protocols add to a user's packet, in bits. Sequence numbers have 18 bits."""

REPORT_BITS = 8 * 4  # of each block: a long buffer status report for one group of channels
FULL_PACKET_BITS = 8 * 1400  # an IP packet that leaves room for a tunnel in an Ethernet frame
IP_BITS = 8 * 20
TUNNEL_BITS = 8 * (3 + 8 + 8) + IP_BITS  # PDCP, GTP-U, UDP and IPv4, from a site to the CPU
LONG_HEADER_BITS = 8 * (3 + 3 + 3)  # MAC, RLC and PDCP
SHORT_HEADER_BITS = LONG_HEADER_BITS - 8  # where the MAC's length fits one byte

_MOST_SHORT_BITS = 8 * (255 - 3 - 3)
_MOST_IP_BITS = 8 * 1500


def header_bits(bits: float) -> int:
    """Over the air, of a packet or of a segment of one.

    >>> [header_bits(8 * size) // 8 for size in (40, 1500)]
    [8, 9]
    """
    return SHORT_HEADER_BITS if bits <= _MOST_SHORT_BITS else LONG_HEADER_BITS


def held_bits(room: int) -> int:
    """The most of one packet that fits this room beside its header."""
    if room - LONG_HEADER_BITS >= _MOST_SHORT_BITS:
        return room - LONG_HEADER_BITS
    return min(room - SHORT_HEADER_BITS, _MOST_SHORT_BITS) if room > SHORT_HEADER_BITS else 0


def ip_packet_bits(bits: int) -> int:
    """What is too long for one IP packet, such as a file, travels as a train of full ones."""
    return bits if bits <= _MOST_IP_BITS else FULL_PACKET_BITS


def with_headers(bits: int) -> int:
    """All that a packet takes over the air, if no block cuts it."""
    whole, rest = divmod(bits, size := ip_packet_bits(bits))
    return bits + whole * header_bits(size) + bool(rest) * header_bits(rest)
