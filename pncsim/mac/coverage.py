"""The slow gains as they change: MTs move, and APs fall out of reach."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.base.clock import Clock, Process, ticks
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.radio.fading import Fading, TracedFading
from pncsim.radio.gains import Gains, Transmitters, draw_gains, measured_gains
from pncsim.radio.mobility import InPlace, Mobility
from pncsim.radio.pathloss import LIGHT_M_PER_S, PathLoss
from pncsim.radio.pilots import SharedPilots
from pncsim.radio.scattering import Scattering
from pncsim.radio.streams import Streams
from pncsim.scenario.deployment import Deployment, as_positions
from pncsim.scenario.fidelity import dopplers_hz
from pncsim.scenario.radio import Radio
from pncsim.scenario.rays import cell_rays, traced_channel
from pncsim.scenario.schema import NetworkConfig

_THERMAL_W_PER_HZ = 10 ** (-174 / 10) / 1000


def channel_hz(radio: Radio, most_mts: int) -> float:
    """As wide as its data and the largest group's pilots need; on NR, a PRB."""
    if radio.nr:
        return SUBCARRIERS * radio.nr.spacing
    pilots = (radio.pilot_count or 0) * (1 if isinstance(radio.pilots, SharedPilots) else most_mts)
    return (radio.symbols + pilots) / radio.slot


class Coverage:
    """`gains` is what the air does. `usable_gains` ranks only the APs that the CPU can reach."""

    def __init__(
        self,
        clock: Clock,
        config: NetworkConfig,
        sites: Deployment,
        streams: Streams,
        most_mts: int,
    ) -> None:
        self._config = config
        self._sites = sites
        self._streams = streams
        radio = config.radio
        width_hz = channel_hz(radio, most_mts)
        self.noise_w = _THERMAL_W_PER_HZ * 10 ** (radio.noise_figure / 10) * width_hz
        self._counts = [len(each.xy) for each in sites.populations]
        models = [p.mobility.require(Mobility) if p.mobility else None for p in config.populations]
        speeds = np.repeat([model.speed if model else np.nan for model in models], self._counts)
        doppler = speeds * radio.carrier / LIGHT_M_PER_S * radio.slot if any(models) else None
        antennas = config.aps.most_antennas
        counts = config.aps.antenna_counts
        self.fading = Fading(antennas, radio.k_factor, doppler, counts)
        if not radio.nr and (traced := traced_channel(config, streams)):
            doppler = np.repeat(dopplers_hz(config), self._counts) * radio.slot
            hertz = width_hz * (np.arange(radio.channels) - (radio.channels - 1) / 2)
            self.fading = TracedFading(antennas, 0, doppler, counts, channel=traced, hertz=hertz)
        if not radio.nr:
            self.fading = replace(self.fading, detuning=radio.detuning(lasts=True))
        self.on_change: Callable[[], None] = lambda: None
        self.usable = np.ones(len(sites.aps.xy), np.bool_)
        self.gains = self.usable_gains = self._gains_at([each.xy for each in sites.populations])
        self._follow_bearings()
        if any(model and model.moves for model in models):
            clock.env.process(
                self._move(clock, [self._walk(i, each) for i, each in enumerate(models)])
            )

    def set_usable(self, usable: Flags) -> None:
        self.usable = usable
        self.usable_gains = self.gains if usable.all() else self.gains.among(usable)
        self.on_change()

    def pattern_db(self, gains: Gains, aps: Ints, bearings: Reals) -> Reals:
        """Of these APs' (MTs, n) antennas toward each MT. `bearings` has every AP's."""
        heights = [np.broadcast_to(each.height_m, len(each.xy)) for each in self._sites.populations]
        masts = np.broadcast_to(self._sites.aps.height_m, len(bearings))
        drop = masts[aps] - np.concatenate(heights)[:, None]
        return self._config.aps.antenna.gain_db(gains.offsets_m(aps), drop, bearings[aps])

    def _far_pattern_db(self, ground_m: Reals) -> Reals:
        """Of a column, toward each population's usual height. Distant paths have no bearing."""
        heights = np.array([np.median(each.height_m) for each in self._sites.populations])
        drop = np.median(self._sites.aps.height_m) - heights
        return self._config.aps.antenna.column_db(ground_m, drop[:, None])

    def _follow_bearings(self) -> None:
        """A row of antennas faces as its sector does, or else north. On NR each cell has one."""
        if not (correlation := self._config.radio.correlation):
            return
        xy = self.gains.ap_xy
        bearings = self._config.aps.bearings(len(xy))
        facing = np.zeros(len(xy)) if bearings is None else np.nan_to_num(bearings.ravel())
        cell_xy = xy.repeat(self._config.aps.sectors, axis=0)
        wrap = self._sites.wrap
        scattering = Scattering(correlation.spread, self.gains.mt_xy, cell_xy, facing, wrap)
        self.fading = replace(self.fading, scattering=scattering)

    def _move(self, clock: Clock, walks: list[Iterator[Reals]]) -> Process:
        for places in zip(*walks, strict=False):
            yield clock.after(ticks(self._config.radio.gain_interval))
            self.gains = self._gains_at(list(places))
            self._follow_bearings()
            self.set_usable(self.usable)

    def _walk(self, index: int, model: Mobility | None) -> Iterator[Reals]:
        """Within the area, widened if need be to take in where these MTs start."""
        sites = self._sites
        xy = self._sites.populations[index].xy
        low = np.minimum(sites.corner, xy.min(axis=0))
        size = np.maximum(sites.corner + sites.size, xy.max(axis=0)) - low
        random = self._streams.generator("mobility", index)
        step_s = self._config.radio.gain_interval
        model = model or InPlace()
        for step in model.walk(xy - low, size, step_s, random):
            xy = low + as_positions(step, len(xy), f"the mobility model {model.use}")
            yield xy
        yield from repeat(xy)  # these have arrived, but other populations may still move

    def _gains_at(self, places: list[Reals]) -> Gains:
        config = self._config
        radio = self._config.radio
        aps = self._sites.aps
        population = np.repeat(np.arange(len(places)), self._counts)
        # A site with one sector has its antenna in its gains. With three, each cell adds its own.
        bearings = config.aps.bearings(len(aps.xy)) if config.aps.sectors == 1 else None
        if survey := config.survey:
            rays = None if bearings is None else cell_rays(config)
            table = np.maximum(rays.powers, survey.gains / 1000) if rays else survey.gains
            gains = measured_gains(table, population, np.concatenate(places), aps.xy)
        else:
            placed = zip(places, self._sites.populations, strict=True)
            gains = draw_gains(
                radio.pathloss.require(PathLoss),
                radio.carrier,
                aps.xy,
                aps.height_m,
                [Transmitters(xy, each.height_m, each.rooms) for xy, each in placed],
                self._streams,
                self._sites.wrap,
            )
            if bearings is not None:
                decibels = self.pattern_db(gains, gains.near, bearings[:, 0])
                gains = gains.weighted(10 ** (decibels / 10))
                if config.aps.elements > 1:
                    gains = gains.with_far_pattern(self._far_pattern_db)
        watts = np.repeat([each.power for each in config.populations], self._counts)
        for index, each in enumerate(config.populations):
            if (control := each.power_control) and not radio.nr:  # whose cells do their own
                is_member = population == index
                wanted = control.target * gains.ranked_snr[is_member, 0] ** -control.alpha
                watts[is_member] = np.minimum(watts[is_member], wanted)
        return gains.scaled(watts / self.noise_w)
