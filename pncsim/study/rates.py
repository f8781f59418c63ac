"""Achievable rates with every MT at once: at a link's level, or of a network's deployment.

The backhaul, the traffic, the pairing and carrier offsets play no part, and pilots are not charged.
On NR no MT backs off from its power.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import simpy

from pncsim.base.arrays import Reals
from pncsim.base.clock import Clock
from pncsim.mac.coverage import Coverage
from pncsim.nr.mac.cell_gains import full_power_snr, headrooms
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.radio.fading import Fading, TracedFading
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.streams import Streams
from pncsim.rates.contract import Channel, Rate
from pncsim.scenario.deployment import deploy
from pncsim.scenario.nr import Nr
from pncsim.scenario.rays import link_fading, traced_channel
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.study.link.channel import full_schedule
from pncsim.study.link.run import schedule_at

_LEAST_SCATTERED = 1e-12  # of a path's power, so that Rice's factor is finite with no fading


def rates_table(config: LinkConfig | NetworkConfig, rate: Rate, case: int) -> pd.DataFrame:
    """`case` is the level's index, or the replication. A sum rate has no MT."""
    if isinstance(config, LinkConfig):
        streams = Streams(config.seed)
        schedule = schedule_at(config, config.levels_db[case], lumps=False)
        channel = Channel(schedule, streams, link_fading(config, streams))
    else:
        channel = deployed_channel(config, case)
    found = rate.compute(channel)
    mts = [None] if isinstance(found, float) else list(range(len(found)))
    return pd.DataFrame({"mt": pd.array(mts, "Int64"), "bits_per_symbol": found})


def deployed_channel(config: NetworkConfig, replication: int) -> Channel:
    """Each MT stands where it starts, and fades afresh."""
    streams = Streams(config.seed, replication)
    sites = deploy(config, streams)
    coverage = Coverage(Clock(simpy.Environment()), config, sites, streams, most_mts=1)
    if nr := config.radio.nr:
        snr = _across_the_carrier(config, nr, coverage)
        fading = _of_a_resource_element(config, coverage, streams)
        # The channel is taken as flat over a PRB, so each of its DMRS elements gives a sequence.
        # They go to the least contaminated, which flatters NR's scrambling a little.
        dmrs = SharedPilots(sequences=SUBCARRIERS * len(nr.dmrs))
        pilots = None if config.radio.pilots == "perfect" else dmrs
        schedule = full_schedule(snr, pilots, fading.antennas, lumps=False)
    else:
        snr = full_power_snr(config, coverage)
        fading = replace(coverage.fading, doppler=None)
        schedule = full_schedule(snr, config.radio.pilot_plan, fading.antennas, lumps=False)
    return Channel(schedule.under(fading), streams, fading)


def _across_the_carrier(config: NetworkConfig, nr: Nr, coverage: Coverage) -> Reals:
    """The mean SNRs (MTs, cells), with each MT on every PRB, at the power that it would use."""
    full = full_power_snr(config, coverage)
    headroom = headrooms(config, coverage.gains, full.max(axis=1))
    return np.asarray(full / np.maximum(headroom, nr.carrier.prbs)[:, None])


def _of_a_resource_element(config: NetworkConfig, coverage: Coverage, streams: Streams) -> Fading:
    """At each cell. There a profile's taps add up to Rayleigh fading, or with sight to Rice's."""
    antennas = config.aps.most_antennas
    counts = coverage.fading.counts
    counts = None if counts is None else counts.repeat(config.aps.sectors)
    if traced := traced_channel(config, streams):
        return TracedFading(antennas, counts=counts, channel=traced)
    taps = config.radio.fading.taps
    steady = taps.powers[0] * taps.first_is_steady
    k_factor = steady / max(1 - steady, _LEAST_SCATTERED)
    return Fading(antennas, k_factor, counts=counts, scattering=coverage.fading.scattering)
