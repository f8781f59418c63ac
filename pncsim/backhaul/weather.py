"""What rain leaves of each link: at one moment, and through a storm or a year."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pncsim.backhaul.link import Ends
from pncsim.backhaul.spans import Laid
from pncsim.backhaul.topologies.contract import Graph, find_links
from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError, some
from pncsim.radio.rain import COMMONEST, RAREST, Beam, exceeded_fade_db, steady_fade_db
from pncsim.scenario.weather import Rain

YEAR_S = 365.25 * 86_400
_STEPS_IN_A_YEAR = 600  # of the shares for which P.530 holds, each 1.2% above the last
_BETWEEN_ENDS = re.compile(r"\s+to\s+|\s*(?:->|[-_/>:,])\s*")
_OF_A_HEADING = re.compile(r"(?i)^(loss|fade|attenuation)([ _]db)?[ _]|[ _]?[(\[]?db[)\]]?$")


class Faded(NamedTuple):
    fade_db: float
    rate_bps: float


class Spell(NamedTuple):
    """All the time for which the links have the same rates."""

    rain: Rain | None  # that gives those
    seconds: float
    rates_bps: tuple[float, ...]  # of the links that rain can fade


def beams_of(laid: dict[Ends, Laid]) -> dict[Ends, Beam]:
    return {ends: beam for ends, each in laid.items() if (beam := each.medium.beam(each.span))}


def faded_links(graph: Graph, laid: dict[Ends, Laid], rain: Rain | None) -> dict[Ends, Faded]:
    """Those that rain can fade, as they stand for the whole of a run."""
    if not rain or not (beams := beams_of(laid)):
        return {}
    if storm := rain.storm:
        fades, rates = _through_the_storm(graph, laid, rain)
        if rain.at == "worst":
            row = _worst_row(fades, rates)
        else:
            row = int(np.searchsorted(storm.gaps_s.cumsum(), rain.at, "right"))
        return dict(zip(beams, map(Faded, fades[row].tolist(), rates[row].tolist()), strict=True))
    assert rain.rate is not None
    found = {}
    for ends, beam in beams.items():
        if rain.exceeded is None:
            fade_db = steady_fade_db(beam, rain.rate)
        else:
            fade_db = exceeded_fade_db(beam, rain.rate, rain.exceeded)
        found[ends] = Faded(fade_db, laid[ends].medium.rate_bps(laid[ends].span, fade_db))
    return found


def _worst_row(fades: Reals, rates: Reals) -> int:
    """That with the least rate in all, and of those with the deepest fades."""
    return int(np.lexsort((-fades.sum(axis=1), rates.sum(axis=1)))[0])


def spells(graph: Graph, laid: dict[Ends, Laid], rain: Rain) -> list[Spell]:
    """Each distinct state of the links, in the rain's storm or else in its year."""
    moments = _of_a_storm(graph, laid, rain) if rain.storm else _of_a_year(graph, laid, rain)
    found: dict[tuple[float, ...], Spell] = {}
    for moment in moments:
        first = found.get(moment.rates_bps, moment._replace(seconds=0.0))
        found[moment.rates_bps] = first._replace(seconds=first.seconds + moment.seconds)
    return list(found.values())


def _of_a_storm(graph: Graph, laid: dict[Ends, Laid], rain: Rain) -> Iterator[Spell]:
    assert rain.storm
    gaps_s = rain.storm.gaps_s
    starts_s = np.append(0, gaps_s.cumsum()[:-1])
    _, rates = _through_the_storm(graph, laid, rain)
    for start_s, gap_s, row in zip(starts_s.tolist(), gaps_s.tolist(), rates.tolist(), strict=True):
        if gap_s:
            yield Spell(rain.model_copy(update={"at": start_s}), gap_s, tuple(row))


def _of_a_year(graph: Graph, laid: dict[Ends, Laid], rain: Rain) -> Iterator[Spell]:
    """All links fade together. Rarer fades count as the rarest, and commoner ones as none."""
    yield Spell(None, (1 - COMMONEST) * YEAR_S, tuple(laid[e].clear_bps for e in beams_of(laid)))
    edges = np.geomspace(COMMONEST, RAREST, _STEPS_IN_A_YEAR + 1)
    shares = [*np.sqrt(edges[:-1] * edges[1:]).tolist(), RAREST]
    for share, lasts in zip(shares, (-np.diff(edges, append=0)).tolist(), strict=True):
        then = rain.model_copy(update={"exceeded": share})
        rates = tuple(each.rate_bps for each in faded_links(graph, laid, then).values())
        yield Spell(then, lasts * YEAR_S, rates)


def _through_the_storm(graph: Graph, laid: dict[Ends, Laid], rain: Rain) -> tuple[Reals, Reals]:
    """Fades and rates, as (rows, links). By hysteresis, a rate depends on the one before."""
    assert rain.storm
    links = list(beams_of(laid))
    columns = columns_of(graph, laid, rain)
    fades = np.zeros((len(rain.storm.gaps_s), len(links)))
    rates = np.empty_like(fades)
    for i, ends in enumerate(links):
        if column := columns.get(frozenset(ends)):
            fades[:, i] = rain.fades_db(rain.storm.losses_db[column])
        known: dict[tuple[float, float], float] = {}
        rate = math.inf
        for row, fade_db in enumerate(fades[:, i].tolist()):
            if (fade_db, rate) not in known:
                known[fade_db, rate] = laid[ends].medium.rate_bps(laid[ends].span, fade_db, rate)
            rate = rates[row, i] = known[fade_db, rate]
    return fades, rates


def columns_of(graph: Graph, laid: dict[Ends, Laid], rain: Rain) -> dict[frozenset[int], str]:
    """Each link's in the storm's file, for those that have one."""
    assert rain.storm
    columns = list(rain.storm.losses_db)
    links = list(dict.fromkeys(map(frozenset, beams_of(laid))))
    if rain.links == "in-order":
        if len(columns) < len(links):
            raise InputError(f"the file has {len(columns)} columns of loss, for {len(links)} links")
        return dict(zip(links, columns, strict=False))
    found: dict[frozenset[int], str] = {}
    for column in columns:
        names = rain.links[column] if isinstance(rain.links, dict) else _ends_in(column, graph)
        ends = frozenset(find_links(graph, names)[0])
        if ends not in links:
            raise InputError(f"{column} is for {' to '.join(names)}, which is no microwave link")
        if found.setdefault(ends, column) != column:
            raise InputError(f"{some([found[ends], column])} are both for {' to '.join(names)}")
    return found


def _ends_in(column: str, graph: Graph) -> list[str]:
    """The two nodes that a heading such as `ap3-cpu` names. Their own names may have dashes."""
    text = _OF_A_HEADING.sub("", column.strip())
    for joint in _BETWEEN_ENDS.finditer(text):
        names = [text[: joint.start()], text[joint.end() :]]
        try:
            find_links(graph, names)
        except InputError:
            continue
        return names
    raise InputError(
        f"the column {column!r} names no link, as 'ap3-cpu' would; say which is which, like"
        f" 'links: {{{column}: [ap3, cpu]}}', or give 'links: in-order'"
    )
