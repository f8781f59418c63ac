"""A column's name, parsed once into words and a unit, and what those may mean."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from pncsim.inputs.column_units import Kind, Unit, as_kind, unit_of

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_TOKENS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+|[/°]")
_REMARKS = re.compile(  # what a bracket may hold that is surely no unit
    r"(?i)utc|gmt|local|epoch|unix|iso.*|[ymdhs:/ .-]{5,}|wgs.*|epsg.*|utm.*|etrs.*|agl|one.?way"
    r"|above ground|mean|avg|average|[ud]l|up(link)?|down(link)?|relative|total|"
)
_ONLY_LAST = ("min", "mi", "us", "ns", "dd", "lin", "mm", "hr", "grad")  # elsewhere they are words
_DATA = r"(?:[kmg]?(?:bits?|bytes?)(?:/?s|ps|persec(?:ond)?)?|[kmg]?bps|octets)"
_GLUED = (  # names in one case, such as linkdelayms and nbits
    re.compile(
        r"(.*?)(time(?:stamp)?|arrival|elapsed|gap|delay|latency|rtt|capacity|bandwidth|height"
        rf"|dist(?:ance)?|length|size|loss|gain|rssi|rsrp)({_DATA}|[mun]?s(?:ecs?)?|k?m|ft|dbm?|)",
        re.I,
    ),
    re.compile(rf"()(.*?)({_DATA}|(?:milli|micro|nano)?seconds|millis|micros|[mun]secs?)", re.I),
)
LOOSE = 1000  # the rank of a match on a part of the name


class Heading(NamedTuple):
    key: str  # the whole name but for brackets, without case, accents or punctuation
    words: tuple[str, ...]  # the unit's are not among them
    unit: Unit | None
    unknown: str  # what stands where a unit would, and is none that we know


def plain(name: str) -> str:
    """
    >>> plain(" Länge (°) "), plain("Site_ID")
    ('lange', 'siteid')
    """
    return heading(name).key


@lru_cache(maxsize=16384)
def heading(text: str) -> Heading:
    """
    >>> [(h.words, h.unit.name) for h in map(heading, ["linkDelayMs", "UL rate [MB/s]", "bytes"])]
    [(('link', 'delay'), 'ms'), (('ul', 'rate'), 'MB/s'), ((), 'B')]
    """
    text = unicodedata.normalize("NFKD", text[:300]).replace("\u03bc", "u")
    text = "".join(c for c in text if not unicodedata.combining(c))
    tokens = [part for each in _TOKENS.findall(_BRACKETS.sub(" ", text)) for part in _parts(each)]
    words, unit, unknown = _split(tokens)
    for inside in (each.strip() for each in _BRACKETS.findall(text)):
        if _REMARKS.fullmatch(inside) and not unit_of(inside):
            continue
        rest, own, _ = _split(_TOKENS.findall(inside))
        if own and not any(word.isdigit() or word in ("/", "per") for word in rest):
            words = words if unit == own else tokens
            unit = own
        elif not unit:
            unknown = inside
    if unit and unit.name == "B/s" and re.search("[a-z]Bps", text):  # camel case hides which
        unit = Unit("bit rate", "Bps", Fraction(0))
    kept = [word.casefold() for word in words if word.isalnum() and word != "in"]
    key = "".join(token for token in tokens if token.isalnum()).casefold()
    return Heading(key, tuple(kept), None if unknown else unit, unknown)


def _parts(token: str) -> list[str]:
    """
    >>> [_parts(each) for each in ("linkdelayms", "nbits", "delayed", "kbytes", "gains")]
    [['link', 'delay', 'ms'], ['n', 'bits'], ['delayed'], ['kbytes'], ['gains']]
    """
    found = None if unit_of(token) else _GLUED[0].fullmatch(token) or _GLUED[1].fullmatch(token)
    is_plural = found and found[3] in ("s", "S")
    return list(filter(None, found.groups())) if found and not is_plural else [token]


def _split(tokens: list[str]) -> tuple[list[str], Unit | None, str]:
    """The longest run of tokens that is a unit, the last first."""
    count = len(tokens)
    for end in range(count, 0, -1):
        for start in range(max(end - 5, 0), end):
            text = "".join(tokens[start:end])
            is_word = end < count and (len(text) < 2 or text.lower() in _ONLY_LAST)
            if not is_word and (unit := unit_of(text)):
                before = tokens[start - 1] if start else ""
                is_multiple = re.fullmatch("10+", before) and unit.kind != "level"
                return (
                    tokens[:start] + tokens[end:],
                    unit,
                    f"{before} {text}" if is_multiple else "",
                )
    return tokens, None, ""


class Match(NamedTuple):
    rank: int
    unit: Unit | None


@dataclass(frozen=True)
class Meaning:
    """`key` is its name under `columns`. The others hold words, with spaces between them.

    A column has this meaning if it has one of the `names`, the earliest first. Failing that, it
    may have one of the `parts` in its name, or with `by_unit` just the right kind of unit, but none
    of the `vetoes`. One with any of the `hints`, or with `hint_by_unit` the right kind of unit, is
    never taken, only spoken of.
    """

    key: str
    kind: Kind | None
    names: str
    parts: str = ""
    vetoes: str = ""
    hints: str = ""
    by_unit: bool = False
    hint_by_unit: bool = False

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return {plain(name): rank for rank, name in enumerate(self.names.split())}

    def match(self, text: str) -> Match | None:
        """
        >>> delay = Meaning("delay", "time", "delay", parts="delay", vetoes="jitter")
        >>> [bool(delay.match(each)) for each in ("delayms", "delayed", "delay_km", "delay jitter")]
        [True, False, False, False]
        """
        own = heading(text)
        ranks = self._ranks
        unit = as_kind(own.unit, self.kind) if own.unit else None
        if own.key in ranks:
            return Match(ranks[own.key], unit)
        if self.kind and (unit or not own.unit) and (stem := "".join(own.words)) in ranks:
            return Match(ranks[stem], unit)
        for name, rank in ranks.items() if self.kind and not own.unit else ():
            glued = len(name) > 2 and own.key.startswith(name) and unit_of(own.key[len(name) :])
            if glued and (found := as_kind(glued, self.kind)):
                return Match(rank, found)
        if self._has(own, self.vetoes) or (self.kind and own.unit and not unit):
            return None
        if self._has(own, self.parts) or (self.by_unit and unit):
            return Match(LOOSE, unit)
        return None

    def resembles(self, text: str) -> bool:
        own = heading(text)
        has_unit = self.hint_by_unit and own.unit and own.unit.kind == self.kind
        return bool(has_unit or self.match(text)) or self._has(own, f"{self.parts} {self.hints}")

    @staticmethod
    def _has(own: Heading, words: str) -> bool:
        return not {*own.words, own.key}.isdisjoint(words.split())
