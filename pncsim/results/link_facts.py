"""What the tables of links say only between them: names, directions, and which is worst."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
import pandas as pd

Tables = Mapping[str, pd.DataFrame]


def with_names(tables: Tables, table: str, run: list[str]) -> pd.DataFrame:
    """A table of links with the names of their ends, which older folders lack.

    `run` has the columns that tell one run from another.
    """
    links = tables[table]
    for end in ("source", "target") if "source_name" not in links else ():
        names = tables["nodes"].rename(columns={"node": end, "name": f"{end}_name"})
        links = links.merge(names[[*run, end, f"{end}_name"]], how="left")
    return links


def as_full_as_their_media(links: pd.DataFrame) -> pd.DataFrame:
    """For a reader: a link that shares its air is as used as that is, whoever has used it."""
    if "medium_load" not in links:
        return links
    figures = ("utilisation", "peak_utilisation")
    return links.assign(**{name: np.fmax(links[name], links["medium_load"]) for name in figures})


def described_links(tables: Tables, run: list[str]) -> pd.DataFrame:
    """With each one's `name`, and `is_up`: whether it leads no further from the CPU.

    `strain` is the share of the time that it is busy, and the share of packets that it drops.
    """
    links = as_full_as_their_media(with_names(tables, "links", run))
    nodes = tables["nodes"]
    cpus = nodes[nodes["kind"] == "cpu"].groupby(run)["node"].first().to_dict()
    is_up = pd.Series(True, links.index)
    known: dict[bytes, list[bool]] = {}  # most runs have the same graph
    for key, own in links.groupby(run, sort=False):
        ends = own[["source", "target"]].to_numpy()
        if ends.tobytes() not in known:
            hops = nx.single_source_shortest_path_length(nx.Graph(ends.tolist()), cpus[key])
            known[ends.tobytes()] = [hops.get(t, 0) <= hops.get(s, 0) for s, t in ends.tolist()]
        is_up[own.index] = np.array(known[ends.tobytes()])
    dropped = (links["packets_dropped"] / links["packets_offered"]).fillna(0.0)
    return links.assign(
        name=links["source_name"] + " to " + links["target_name"],
        is_up=is_up,
        dropped_share=dropped,
        strain=links["utilisation"].fillna(0.0) + dropped,
    )
