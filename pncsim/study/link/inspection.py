"""The mapping that a strategy chooses for one channel, and a catalogue's figures."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Coefficients, Ints
from pncsim.base.errors import InputError
from pncsim.contract.steps import GroupRun
from pncsim.mapping.catalogue import Catalogue
from pncsim.mapping.distances import row_distances
from pncsim.mapping.lookup import LookupTable
from pncsim.scenario.schema import LinkConfig
from pncsim.study.link.run import link_at

_WHOLE_TABLE = 100  # classes; past this, entries are computed only when asked for


def choose_mapping(config: LinkConfig, channel: Coefficients, ebn0_db: float | None) -> Ints:
    """Each AP's rows for a channel (APs, MTs). With no Eb/N0 the noise has unit variance."""
    strategy = config.strategies[0]
    link = link_at(config, 0, ebn0_db or 0.0)
    scaled = channel[None, :, None, :] * (1.0 if ebn0_db is None else np.sqrt(link.snr))
    samples = np.zeros((*scaled.shape[:3], link.shape.frame.symbols), np.complex64)
    rows = GroupRun(strategy, link.shape, samples, scaled).mapping()
    if rows is None:
        raise InputError(
            f"{strategy.use} does not choose rows from the channel;"
            " bmas, r-bmas, pnc and decode-forward do"
        )
    return np.asarray(rows[0])


def describe_mapping(config: LinkConfig, channel: Coefficients, rows: Ints) -> dict[str, Any]:
    """Distances are squared, in the channel's own units."""
    constellation = config.radio.frame.constellation
    distances = row_distances(channel[:, None], constellation)
    width = config.mts * constellation.bits
    aps: list[dict[str, Any]] = []
    for its_rows, table in zip(rows.tolist(), distances.tolist(), strict=True):
        least = [float(f"{table[row]:.12g}") for row in its_rows if row]
        texts = [f"{row:0{width}b}" for row in its_rows if row]
        aps.append({"rows": texts, "distances": least, "dmin": min(least, default=None)})
    return {"dmin": min(d for ap in aps for d in ap["distances"]), "aps": aps}


def describe_catalogue(
    whole: Catalogue, principal: int | None, entries: list[tuple[int, int]]
) -> dict[str, Any]:
    """The counts are of the whole catalogue; the pool and the table of its principal classes."""
    kept = Catalogue(whole.constellation, whole.classes[:principal])
    count = len(kept.classes)
    width = 2 * whole.constellation.bits
    if any(not 0 <= index < count for entry in entries for index in entry):
        raise InputError(f"--entry: the classes are numbered 0 to {count - 1}")
    if not entries and count <= _WHOLE_TABLE:
        entries = [(one, other) for one in range(count) for other in range(count)]
    chosen = LookupTable(kept)[np.array(entries, np.int64).reshape(-1, 2)].tolist()
    return {
        "modulation": whole.constellation.name,
        "states": int(np.isfinite(whole.states).sum()),
        "classes": len(whole.classes),
        "unresolvable_states": sum(len(c.states) for c in whole.classes if not c.resolvable),
        "principal": count,
        "pool": [
            {
                "states": [state_text(state) for state in each.states],
                "clashes": each.clashes,
                "resolvable": each.resolvable,
                "rows": [f"{row:0{width}b}" for row in each.rows],
            }
            for each in kept.classes
        ],
        "table": [
            {"classes": list(entry), "matrices": pair}
            for entry, pair in zip(entries, chosen, strict=True)
        ],
    }


def state_text(state: complex) -> str:
    """
    >>> [state_text(v) for v in (0.5 - 0.5j, 1j, 2 + 0j, complex("inf"))]
    ['0.5-0.5j', '1j', '2', 'inf']
    """
    if not state.imag:
        return f"{state.real:.6g}"
    return f"{state:.6g}" if state.real else f"{state.imag:.6g}j"
