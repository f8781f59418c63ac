"""One run again from its seed, with one of the backhaul's constraints lifted at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from pncsim.backhaul.rewiring import AS_GIVEN, Ends, Rewiring
from pncsim.backhaul.spans import lay_out
from pncsim.base.plugins import Section
from pncsim.results import causes
from pncsim.results.link_facts import described_links
from pncsim.results.summaries import SETTLED_LOAD
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.execution import Progress, Tables
from pncsim.study.jobs import Job
from pncsim.study.network import run_network
from pncsim.study.planning.keys import graph_of

NOTHING = "nothing"
ALL = "all of these"
UP = "capacity upward"
DOWN = "capacity downward"
BOTH_WAYS = "capacity both ways"
WORST_LINK = "the worst link"
BUFFERS = "buffers"
DELAY = "delay"
DECODERS = "decoders"
FAILURES = "failures"
MT_QUEUES = "MT queues"
SHARING = "sharing"
RAIN = "rain"
OTHER_TRAFFIC = "other traffic"
LINK_LOSS = "link loss"
EVERY_LINK = "all"
_AMPLE_BYTES = 1e12
CAUSES = {  # that each lift would show
    UP: causes.UPWARD,
    DOWN: causes.DOWNWARD,
    BOTH_WAYS: causes.BOTH_WAYS,
    DELAY: causes.DELAY,
    BUFFERS: causes.BUFFERS,
    DECODERS: causes.DECODERS,
    FAILURES: causes.FAILURES,
    MT_QUEUES: causes.MT_QUEUES,
    SHARING: causes.SHARING,
    RAIN: causes.RAIN,
    OTHER_TRAFFIC: causes.OTHER_TRAFFIC,
    LINK_LOSS: causes.LINK_LOSS,
}
TAKE_CAPACITY = (RAIN, OTHER_TRAFFIC, SHARING)  # so wider links would make up for them too


class _Lift(NamedTuple):
    name: str
    config: NetworkConfig
    rewiring: Rewiring = AS_GIVEN
    link: str = EVERY_LINK  # the one that is widened, or whose delay is longest


@dataclass(frozen=True)
class Experiment:
    """Its table has a row of runs.csv for the run as it was, and one for each lift."""

    job: Job

    @property
    def config(self) -> NetworkConfig:
        assert isinstance(self.job.config, NetworkConfig)
        return self.job.config

    def run(self, progress: Progress) -> Tables:
        as_it_was = self._run(_Lift(NOTHING, self.config))
        load = as_it_was["runs"].iloc[0].get(SETTLED_LOAD)  # it stays, as a fixed one does
        lifts = list(self._lifts(described_links(as_it_was, ["strategy", "replication"])))
        rows = [as_it_was["runs"]]
        for lift in lifts:
            progress(len(rows) / (1 + len(lifts)))
            rows.append(self._run(lift, load)["runs"])
        return {"runs": pd.concat(rows, ignore_index=True)}

    def _run(self, lift: _Lift, load: float | None = None) -> Tables:
        case = lift.config, self.config.strategies[self.job.contender], self.job.case
        with threadpool_limits(1):
            tables = run_network(*case, is_brief=True, rewiring=lift.rewiring, load=load)
        tables["runs"] = tables["runs"].assign(lifted=lift.name, link=lift.link)
        return self.job.with_lead(tables)

    def _lifts(self, links: pd.DataFrame) -> Iterator[_Lift]:
        """Only of the constraints that the scenario has."""
        config = freed = self.config
        if not config.strategies[self.job.contender].unlimited_backhaul:
            worst = links.nlargest(1, ["strain", "peak_bps"])
            worst_name = worst["name"].item()
            if worst["medium_load"].notna().item():  # one of its links cannot be bought wider
                worst_name = worst["medium"].item()
                worst = links[links["medium"] == worst_name]
            both_ways = _ends(worst) | _reversed(worst)
            yield _Lift(UP, config, Rewiring(widened=_ends(links[links["is_up"]])))
            yield _Lift(DOWN, config, Rewiring(widened=_reversed(links[links["is_up"]])))
            yield _Lift(BOTH_WAYS, config, Rewiring(widened=_ends(links)))
            yield _Lift(WORST_LINK, config, Rewiring(widened=both_ways), worst_name)
            yield _Lift(
                BUFFERS, freed := _with_ample_buffers(config), Rewiring(has_own_buffers=False)
            )
            yield from self._lifts_of_real_links(links)
        if links["delay_s"].any():
            up = links[links["is_up"]]
            longest = up["name"][up["delay_s"] == up["delay_s"].max()]
            name = longest.item() if len(longest) == 1 else EVERY_LINK
            yield _Lift(DELAY, config, Rewiring(has_delays=False), name)
        selects_in_time = config.cpu.candidate_time and not config.radio.nr
        if config.aps.decoding_time or config.cpu.decoding_time or selects_in_time:
            yield _Lift(DECODERS, _with_instant_decoders(config))
        if config.failures:
            yield _Lift(FAILURES, _changed(config, failures=[]))
        if any(each.queue != "auto" for each in config.populations):
            yield _Lift(MT_QUEUES, _with_ample_queues(config))
            freed = _with_ample_queues(freed)
        freed = _changed(_with_instant_decoders(freed), failures=[])
        freed = _with_backhaul(freed, rain=None, background=[])
        ideal = Rewiring(
            widened=_ends(links),
            has_delays=False,
            has_own_buffers=False,
            has_loss=False,
            is_shared=False,
        )
        yield _Lift(ALL, freed, ideal)

    def _lifts_of_real_links(self, links: pd.DataFrame) -> Iterator[_Lift]:
        config = self.config
        if links["medium_load"].notna().any():
            yield _Lift(SHARING, config, Rewiring(is_shared=False))
        if (links["fade_db"] != 0).any():
            yield _Lift(RAIN, _with_backhaul(config, rain=None))
        if config.backhaul.background:
            yield _Lift(OTHER_TRAFFIC, _with_backhaul(config, background=[]))
        laid = lay_out(graph_of(config, self.job.case), config.backhaul)
        if any(each.loss for each in laid.values()):
            yield _Lift(LINK_LOSS, config, Rewiring(has_loss=False))


def _ends(links: pd.DataFrame) -> frozenset[Ends]:
    return frozenset(zip(links["source"].tolist(), links["target"].tolist(), strict=True))


def _reversed(links: pd.DataFrame) -> frozenset[Ends]:
    return frozenset((target, source) for source, target in _ends(links))


def _changed(section: Section, **values: Any) -> Any:
    return section.model_copy(update=values)


def _with_backhaul(config: NetworkConfig, **values: Any) -> Any:
    return _changed(config, backhaul=_changed(config.backhaul, **values))


def _with_ample_buffers(config: NetworkConfig) -> Any:
    return _with_backhaul(config, buffer=_AMPLE_BYTES)


def _with_ample_queues(config: NetworkConfig) -> Any:
    populations = [_changed(each, queue=_AMPLE_BYTES) for each in config.populations]
    return _changed(config, mts=populations)


def _with_instant_decoders(config: NetworkConfig) -> Any:
    """The choice of rows takes no time either."""
    cpu = _changed(config.cpu, decoding_time=0.0, candidate_time=0.0)
    return _changed(config, aps=_changed(config.aps, decoding_time=0.0), cpu=cpu)
