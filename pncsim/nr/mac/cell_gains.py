"""What each cell hears of each MT, and how far power control turns that MT down."""

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.mac.coverage import Coverage
from pncsim.radio.gains import Gains, group_snr
from pncsim.scenario.rays import cell_rays
from pncsim.scenario.schema import NetworkConfig

_REFERENCE_HZ = 15e3  # the spacing of the PRB that power control's target is for


def full_power_snr(config: NetworkConfig, coverage: Coverage) -> Reals:
    """(MTs, cells): the mean with all of an MT's power on one PRB, or on one flat channel."""
    gains = coverage.gains
    mts = np.arange(len(gains.mt_xy))
    sites = np.arange(len(gains.ap_xy))
    snr = group_snr(gains, mts[None], sites[None])[0].T.repeat(config.aps.sectors, axis=1)
    if config.aps.sectors > 1:
        snr *= 10 ** (_pattern_db(config, coverage) / 10)
    return np.asarray(snr)


def headrooms(config: NetworkConfig, gains: Gains, full_snr: Reals) -> Reals:
    """The PRBs on which each MT could keep up the power that it aims for.

    `full_snr` is each one's at its own cell. TS 38.213, clause 7.1.1, with no closed loop.
    """
    assert config.radio.nr
    headroom = np.ones(len(full_snr))
    path_gain = np.maximum(full_snr / gains.power, 1e-30)
    for index, each in enumerate(config.populations):
        if control := each.power_control:
            is_member = gains.population == index
            target = control.target * config.radio.nr.spacing / _REFERENCE_HZ
            wanted = target * path_gain[is_member] ** -control.alpha
            headroom[is_member] = np.maximum(each.power / wanted, 1)
    return headroom


def _pattern_db(config: NetworkConfig, coverage: Coverage) -> Reals:
    if (rays := cell_rays(config)) and (survey := config.survey):
        shares = rays.powers / survey.gains.repeat(config.aps.sectors, axis=1)
        return np.asarray(10 * np.log10(np.maximum(shares, 1e-3)))
    gains = coverage.gains
    sites = np.arange(len(gains.ap_xy))
    bearings = config.aps.bearings(len(sites))
    assert bearings is not None
    each = [coverage.pattern_db(gains, sites[None], bearing) for bearing in bearings.T]
    return np.stack(each, axis=2).reshape(len(gains.mt_xy), -1)
