"""Keys, lists and figures as a reader would say them."""

from collections.abc import Sequence
from itertools import groupby

from pncsim.base.units import RATE, TIME

_KEYS = {
    "backhaul.capacity": "link capacity",
    "backhaul.delay": "link delay",
    "backhaul.buffer": "link buffer",
    "backhaul.discipline": "queue discipline",
    "backhaul.topology.trunk": "trunk capacity",
    "backhaul.policy": "policy",
    "backhaul.topology": "topology",
    "backhaul.medium": "medium",
    "backhaul.medium.access": "access",
    "backhaul.medium.conflicts": "conflicts",
    "backhaul.medium.grants": "grants",
    "backhaul.rain": "rain",
    "backhaul.rain.rate": "rain",
    "ebn0_db": "Eb/N0",
    "snr_db": "SNR",
    "aps": "number of APs",
    "aps.count": "number of APs",
    "aps.antennas": "antennas per AP",
    "mts.count": "number of MTs",
    "mts.traffic.rate": "traffic per MT",
    "mts.traffic.size": "packet size",
    "mts.traffic.deadline": "deadline",
    "mts.mobility.speed": "MT speed",
    "pairing.load": "MTs per antenna",
    "radio.pilots.sequences": "pilot sequences",
    "radio.reuse_sinr": "reuse SINR",
    "radio.rician_k": "Rician K factor",
    "radio.pathloss": "path loss",
    "mts.indoor.share": "share of MTs indoors",
    "radio.correlation.spread": "angular spread in degrees",
    "radio.nr.sounding": "sounding period",
    "radio.nr.mcs": "MCS",
    "radio.nr.tdd": "TDD pattern",
    "radio.nr.prbs": "PRBs",
}
_PARTS = {"radio": "", "nr": "NR", "aps": "AP", "mts": "MT", "cpu": "CPU"}


def key_words(key: str) -> str:
    """
    >>> [key_words(k) for k in ("backhaul.capacity", "aps.decoding_time", "strategies.lsfd.bits")]
    ['link capacity', 'AP decoding time', 'bits of lsfd']
    """
    first, *rest = parts = key.split(".")
    if key in _KEYS:
        return _KEYS[key]
    if first == "strategies" and len(rest) > 1:
        owner = ".".join(rest[:-1])
        return f"{rest[-1].replace('_', ' ')} of {'strategy ' * owner.isdecimal()}{owner}"
    return " ".join(filter(None, (_PARTS.get(each, each.replace("_", " ")) for each in parts)))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(names: Sequence[str], joint: str = "and") -> str:
    """
    >>> listed("abc", "or")
    'a, b or c'
    """
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def spans(numbers: Sequence[int]) -> str:
    """
    >>> spans([1, 2, 4, 5, 6, 9])
    '1, 2, 4-6, 9'
    """
    texts = []
    for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]):
        own = [str(number) for _, number in run]
        texts += [f"{own[0]}-{own[-1]}"] if own[2:] else own
    return ", ".join(texts)


def counted(count: int, noun: str, plural: str = "") -> str:
    """
    >>> counted(1, "try", "tries"), counted(2, "packet")
    ('1 try', '2 packets')
    """
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def rate(bps: float) -> str:
    return RATE.show(bps + 0.0, 3) if bps else "0 b/s"


def duration(seconds: float) -> str:
    return TIME.show(seconds + 0.0, 3)


def percent(share: float) -> str:
    """
    >>> [percent(each) for each in (0.00123, 0.456, 1)]
    ['0.12%', '46%', '100%']
    """
    return f"{float(f'{100 * share:.2g}'):g}%"
