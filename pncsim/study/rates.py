"""Achievable rates with every MT at once: at a link's level, or of a network's deployment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import simpy

from pncsim.base.clock import Clock
from pncsim.mac.coverage import Coverage
from pncsim.radio.gains import group_snr
from pncsim.radio.streams import Streams
from pncsim.rates.contract import Channel, Rate
from pncsim.scenario.deployment import deploy
from pncsim.scenario.rays import link_fading
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.study.link.channel import full_schedule
from pncsim.study.link.run import schedule_at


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
    """Each MT stands where it starts, puts all its power on one channel, and fades afresh."""
    streams = Streams(config.seed, replication)
    sites = deploy(config, streams)
    coverage = Coverage(Clock(simpy.Environment()), config, sites, streams, most_mts=1)
    gains = coverage.gains
    every_mt, every_ap = (np.arange(len(xy))[None] for xy in (gains.mt_xy, gains.ap_xy))
    snr = group_snr(gains, every_mt, every_ap)[0].T
    fading = replace(coverage.fading, doppler=None)
    schedule = full_schedule(snr, config.radio.pilot_plan, fading.antennas, lumps=False)
    return Channel(schedule.under(fading), streams, fading)
