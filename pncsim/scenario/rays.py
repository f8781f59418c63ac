"""A scenario's ray-traced paths, as its cells' antennas see them."""

import numpy as np

from pncsim.radio.fading import Fading, TracedFading
from pncsim.radio.streams import Streams
from pncsim.radio.traced import Rays, TracedChannel
from pncsim.scenario.schema import LinkConfig, NetworkConfig


def cell_rays(config: LinkConfig | NetworkConfig) -> Rays | None:
    """With an AP for each cell, and through its sector antenna if it has one."""
    if not (rays := config.survey and config.survey.rays):
        return None
    mts, sites = rays.delays_s.shape[:2]
    if isinstance(config, LinkConfig) or (bearings := config.aps.bearings(sites)) is None:
        return rays
    cells = np.arange(sites).repeat(config.aps.sectors)
    return rays.only(np.arange(mts), cells).facing(bearings.ravel(), config.aps.antenna)


def traced_channel(config: LinkConfig | NetworkConfig, streams: Streams) -> TracedChannel | None:
    """Under `radio.fading: traced`. Antennas with no azimuth face north."""
    if not (config.radio.fading.is_traced and (rays := cell_rays(config))):
        return None
    antennas = config.aps.antennas
    facing = np.zeros(rays.delays_s.shape[1])
    if isinstance(config, NetworkConfig):
        antennas = config.aps.most_antennas
        bearings = config.aps.bearings(config.site_counts[0])
        if bearings is None or np.isnan(bearings).all():
            facing += config.aps.azimuth
        else:
            facing += np.nan_to_num(bearings.ravel())
    return TracedChannel(rays.with_antennas(antennas, facing), streams)


def link_fading(config: LinkConfig, streams: Streams) -> Fading:
    """For the paper's air interface. A Doppler shift of 0 keeps the paths just as traced."""
    detuning = config.radio.detuning(lasts=False)
    if not (traced := traced_channel(config, streams)):
        return Fading(config.aps.antennas, config.radio.k_factor, detuning=detuning)
    still = np.zeros(config.mts) if config.radio.fading.doppler == 0 else None
    return TracedFading(config.aps.antennas, doppler=still, detuning=detuning, channel=traced)
