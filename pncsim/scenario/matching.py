"""Which of a survey's rows and columns belong to which of the sites in other files."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.errors import InputError, some
from pncsim.inputs.gain_files import MeasuredGains
from pncsim.inputs.headings import heading
from pncsim.inputs.names import name_key
from pncsim.inputs.survey import Survey

_OF_VALUES = ("gain", "pathloss", "path", "loss", "pl", "rssi", "rsrp", "rss", "power")


@lru_cache(maxsize=8)
def matched(
    gains: MeasuredGains, mts: tuple[str, ...], aps: tuple[str, ...], antennas: int
) -> Survey:
    """With its MTs and APs in the order of these names, where it has them all."""
    survey = gains.survey_at(antennas)
    notices = list[str]()
    rows = _order(survey.mt_names, mts, "MT", notices)
    columns = _order(survey.ap_names, aps, "AP", notices)
    said = [*survey.reading.notices, *(f"{gains.file.written}: {each}" for each in notices)]
    return replace(survey.only(rows, columns), reading=replace(survey.reading, notices=said))


def _order(own: tuple[str, ...], wanted: tuple[str, ...], noun: str, notices: list[str]) -> Ints:
    as_they_are = np.arange(len(own))
    if not (any(own) and any(wanted)) or own == wanted:
        return as_they_are
    for key in (str.casefold, name_key, _stem):
        places = {key(name): i for i, name in enumerate(own) if key(name)}
        found = [places.get(key(name), -1) for name in wanted]
        if min(found) >= 0 and len(set(found)) == len(found) and len(places) == len(own):
            if left := [own[i] for i in sorted(set(range(len(own))) - set(found))]:
                notices.append(f"{some(left)}: not among the {noun}s' sites, so left out")
            return np.array(found)
    strangers = some([name for name, i in zip(wanted, found, strict=True) if i < 0])
    if strangers and any(0 <= i != place for place, i in enumerate(found)):
        raise InputError(
            f"it names some of the {noun}s' sites, in another order, but not {strangers}; give each"
            " the same name in both files"
        )
    notices.append(f"its {noun}s are not named as their sites are, so they are matched in order")
    return as_they_are


def _stem(name: str) -> str:
    """
    >>> _stem("RSSI_North (dBm)"), _stem("AP-01")
    ('north', 'ap01')
    """
    return "".join(word for word in heading(name).words if word not in _OF_VALUES)
