"""Units as people write them in headings and cells, which is more freely than in a scenario."""

import re
from fractions import Fraction
from functools import lru_cache
from math import pi
from typing import Literal, NamedTuple

from pncsim.base.units import LENGTH, RATE, SIZE, TIME

Kind = Literal["time", "bit rate", "size", "length", "angle", "level"]


class Unit(NamedTuple):
    """`size` is in seconds, bits a second, bytes, metres or degrees. It is 0 if in doubt."""

    kind: Kind
    name: str
    size: Fraction = Fraction(1)


_SPELLINGS: dict[tuple[Kind, str, str | float], str] = {
    ("time", "s", 1): "s sec secs second seconds sek sekunden secondes segundos",
    ("time", "ms", "1e-3"): "ms msec msecs milli millis millisec millisecond milliseconds",
    ("time", "us", "1e-6"): "us usec usecs micros microsec microsecond microseconds",
    ("time", "ns", "1e-9"): "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    ("time", "min", 60): "min mins minute minutes",
    ("time", "h", 3600): "h hr hrs hour hours",
    ("time", "days", 86_400): "days",
    ("length", "m", 1): "m metre metres meter meters",
    ("length", "km", 1000): "km kilometre kilometres kilometer kilometers",
    ("length", "cm", "0.01"): "cm",
    ("length", "mm", "0.001"): "mm",
    ("length", "ft", "0.3048"): "ft foot feet",
    ("length", "mi", "1609.344"): "mi mile miles",
    ("angle", "degrees", 1): "° deg degs degree degrees dd grad",
    ("angle", "radians", 180 / pi): "rad radian radians",
    ("level", "dB", 1): "db",
    ("level", "dBm", 1): "dbm",
    ("level", "dBW", 1): "dbw",
    ("level", "W", 1): "watt watts",
    ("level", "mW", 1): "mw",
    ("level", "linear", 1): "lin linear",
}
_PLAIN = {
    word: Unit(kind, name, Fraction(size))
    for (kind, name, size), words in _SPELLINGS.items()
    for word in words.split()
}
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
_PREFIXES |= {"Ki": 2**10, "Mi": 2**20, "Gi": 2**30}
_DATA = re.compile(
    r"(kilo|mega|giga|tera|[kmg]i|[kmgt])?(bits?|bytes?|octets?|b)(?:(/|per|p|)([a-z]+))??", re.I
)
USUAL: dict[Kind, Unit] = {
    "time": _PLAIN["s"],
    "bit rate": Unit("bit rate", "b/s"),
    "size": Unit("size", "B"),
    "length": _PLAIN["m"],
    "angle": _PLAIN["deg"],
    "level": _PLAIN["db"],
}
EXAMPLES: dict[Kind, str] = {
    "time": "ms",
    "bit rate": "Mb/s",
    "size": "bits",
    "length": "m",
    "angle": "degrees",
    "level": "dB",
}


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """Case matters only where it tells bytes from bits.

    >>> [unit_of(each).name for each in ("mbps", "MBps", "Mbit/s", "KiB", "kbytes/sec", "µs")]
    ['Mb/s', 'MB/s', 'Mb/s', 'KiB', 'kB/s', 'us']
    >>> unit_of("kb").size, unit_of("Kb").size
    (Fraction(0, 1), Fraction(125, 1))
    """
    text = re.sub("[\u00b5\u03bc]", "u", text.replace(" ", ""))
    if text == "W":
        return _PLAIN["watt"]
    return _PLAIN.get(text.lower()) or _of_data(text)


def _of_data(text: str) -> Unit | None:
    if not (match := _DATA.fullmatch(text)):
        return None
    written, base, joint, per = (each or "" for each in match.groups())
    prefix = written.title() if len(written) == 2 else written[:1].upper().replace("K", "k")
    is_bytes = base == "B" or base.lower().startswith(("by", "o"))
    if not per:
        size = Fraction(_PREFIXES[prefix], 1 if is_bytes else 8)
        is_doubtful = base == "b" and text.islower()  # as often bytes as bits
        name = text if is_doubtful else prefix + ("B" if is_bytes else "bit")
        return Unit("size", name, size * (not is_doubtful))
    period = _PLAIN.get(per.lower())
    if not period or period.kind != "time" or (not joint and period.size != 1):
        return None
    if base == "B" and text.isupper():  # capitals hide which it is, but BPS is bits by custom
        if joint != "P":
            return Unit("bit rate", text, Fraction(0))
        is_bytes = False
    if not (prefix or joint) and len(base) == 1:  # BS is a base station
        return None
    size = Fraction(_PREFIXES[prefix] * (8 if is_bytes else 1)) / period.size
    return Unit("bit rate", f"{prefix}{'B' if is_bytes else 'b'}/{period.name}", size)


def as_kind(unit: Unit, kind: Kind | None) -> Unit | None:
    """The unit, if it is of this kind. A capacity in Mbit is one in Mb/s."""
    if (unit.kind, kind) == ("size", "bit rate") and not unit.name.endswith("B"):
        return Unit("bit rate", unit.name.replace("bit", "b/s"), 8 * unit.size)
    return unit if unit.kind == kind else None


def shown(kind: Kind | None, value: float) -> str:
    """
    >>> shown("bit rate", 2.5e6), shown("length", 4583262.0), shown("time", 0)
    ('2.5 Mb/s', '4583.262 km', '0 s')
    """
    dimension = {"time": TIME, "bit rate": RATE, "size": SIZE, "length": LENGTH}.get(kind or "")
    if kind and dimension:
        return dimension.show(value, 7) if value else f"0 {USUAL[kind].name}"
    return f"{value:.8g}"
