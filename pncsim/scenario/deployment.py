"""Where one replication's APs and MTs stand, in metres east and north."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Flags, Ints, Reals
from pncsim.base.errors import InputError
from pncsim.inputs.geography import flattened, middle
from pncsim.inputs.site_files import SiteFile
from pncsim.radio.buildings import Rooms, draw_rooms
from pncsim.radio.streams import Streams
from pncsim.radio.wrapping import NO_WRAP, Wrap, nearest
from pncsim.scenario.layouts import Hexagonal, Layout, Uniform
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sites import Placed, Population

_DEFAULT_SIDE_M = 200.0
_MOST_DRAWS = 1000  # of an MT that falls too near an AP


@dataclass(frozen=True)
class Sites:
    xy: Reals
    names: tuple[str, ...]
    height_m: Reals | float  # of each, or of all
    rooms: Rooms | None = None  # if any may be indoors

    @property
    def is_indoors(self) -> Flags:
        return (self.rooms or Rooms.none(len(self.xy))).is_indoors


@dataclass(frozen=True)
class Deployment:
    """`origin` is the longitude and latitude of (0, 0), if the sites came in degrees."""

    aps: Sites
    populations: tuple[Sites, ...]
    corner: Reals  # of the area
    size: Reals
    origin: Reals | None = None
    wrap: Wrap = NO_WRAP


class _Ground(NamedTuple):
    """Where generated sites go. It has the APs, once those are placed."""

    corner: Reals
    size: Reals
    wrap: Wrap
    ap_xy: Reals | None

    def place(
        self, section: Placed, count: int, rooms: Rooms | None, random: np.random.Generator
    ) -> Reals:
        """An MT indoors has its outer wall at the least distance or beyond, as 3GPP has it."""
        layout = (section.layout or Uniform()).require(Layout)
        xy = self._drawn(layout, count, random)
        if not (isinstance(section, Population) and (least_m := section.least_distance)):
            return xy
        again = np.arange(count)
        nearest_m = least_m + (rooms or Rooms.none(count)).inside_m
        for _ in range(_MOST_DRAWS):
            _, offsets = self._from_nearest_ap(xy[again])
            again = again[np.linalg.norm(offsets, axis=1) < nearest_m[again]]
            if not len(again):
                return xy
            xy[again] = self._drawn(layout, len(again), random)
        raise InputError(
            f"next to none of the area is {least_m:g} m from every AP; lower 'least_distance'"
        )

    def _drawn(self, layout: Layout, count: int, random: np.random.Generator) -> Reals:
        maker = f"the layout {layout.use}"
        if not self.wrap.rows or self.ap_xy is None:
            return self.corner + as_positions(layout.place(count, self.size, random), count, maker)
        made = as_positions(layout.place(count, self.wrap.size_m, random), count, maker)
        homes, offsets = self._from_nearest_ap(self.wrap.laid(made))
        return homes + offsets

    def _from_nearest_ap(self, xy: Reals) -> tuple[Reals, Reals]:
        """That AP's position, and the short way from it."""
        assert self.ap_xy is not None
        homes = self.ap_xy[nearest(xy, self.ap_xy, 1, self.wrap)[:, 0]]
        return homes, self.wrap.shortest(xy - homes)


def deploy(config: NetworkConfig, streams: Streams) -> Deployment:
    """Take sites from their files, and generate the others around them."""
    sections: list[Placed] = [config.aps, *config.populations]
    files, counts = _sources(config)
    anchor = next((file for file in files if file), None)
    origin = middle(anchor.coordinates) if anchor and anchor.geographic else None

    def metres(file: SiteFile) -> Reals:
        return file.coordinates if origin is None else flattened(file.coordinates, origin)

    corner, size = _area(config, metres(anchor) if anchor else None)
    wrap = Wrap(size) if config.radio.wrap_around else NO_WRAP
    if hexagons := _wrapped_hexagons(config, counts[0], size):
        sections[0], wrap, size = hexagons
    placed: list[Sites] = []
    for index, (section, file, count) in enumerate(zip(sections, files, counts, strict=True)):
        first = sum(len(each.xy) for each in placed[1:])
        rooms = _rooms(config, section, np.arange(first, first + count), streams)
        if file:
            xy = metres(file)
        else:
            ground = _Ground(corner, size, wrap, placed[0].xy if placed else None)
            xy = ground.place(section, count, rooms, streams.generator("positions", index))
        prefix = "mt" if index else "ap"
        given = file.names if file else [""] * count
        if (survey := config.survey) and not section.file:
            given = survey.mt_names[first : first + count] if index else survey.ap_names
        names = tuple(name or f"{prefix}{i}" for i, name in enumerate(given, first))
        placed.append(Sites(xy, names, _heights_m(section, rooms), rooms))
    return Deployment(placed[0], tuple(placed[1:]), corner, size, origin, wrap)


def _rooms(config: NetworkConfig, section: Placed, mts: Ints, streams: Streams) -> Rooms | None:
    if not (isinstance(section, Population) and (indoor := section.indoor)):
        return None
    return draw_rooms(streams, mts, indoor.share, indoor.walls, config.radio.carrier)


def _heights_m(section: Placed, rooms: Rooms | None) -> Reals | float:
    """An MT indoors stands on its floor, unless its file gives it a height."""
    if not rooms:
        return section.own("height")
    on_a_floor = rooms.is_indoors
    if (file := section.sites) and "height" in file.own:
        on_a_floor = on_a_floor & np.isnan(file.own["height"])
    return np.where(on_a_floor, rooms.height_m, section.own("height"))


def as_positions(made: object, count: int, maker: str) -> Reals:
    """What a plug-in gave, if it is that."""
    xy = np.asarray(made, np.float64)
    if xy.shape != (count, 2) or not np.isfinite(xy).all():
        raise InputError(f"{maker} must give finite positions of shape {count, 2}, not {xy.shape}")
    return xy


def _sources(config: NetworkConfig) -> tuple[list[SiteFile | None], list[int]]:
    """For the APs and each population, any positions that are given, and how many there are."""
    files = [each.sites for each in (config.aps, *config.populations)]
    counts = config.site_counts
    if (survey := config.survey) and survey.positions:
        rows = np.arange(len(survey.gains))
        places = survey.positions
        # A survey may not say where its APs are; each goes where it was heard best.
        loudest = places.coordinates[survey.gains.argmax(axis=0)]
        surveyed = [survey.ap_positions or SiteFile(loudest, places.geographic, survey.ap_names)]
        for end, count in zip(np.cumsum(counts[1:]), counts[1:], strict=True):
            surveyed.append(places.only((end - count <= rows) & (rows < end)))
        files = [own or other for own, other in zip(files, surveyed, strict=True)]
    return files, counts


def _wrapped_hexagons(
    config: NetworkConfig, count: int, size: Reals
) -> tuple[Placed, Wrap, Reals] | None:
    """The APs at their spacing, how their cells wrap, and the area that just holds those."""
    layout = config.aps.layout
    if not (config.radio.wrap_around and isinstance(layout, Hexagonal)) or config.aps.file:
        return None
    if (wrap := layout.wrap(count, size)) is None:
        return None
    spaced = layout.model_copy(update={"spacing": layout.spacing_m(count, size)})
    return config.aps.model_copy(update={"layout": spaced}), wrap, layout.footprint_m(count, size)


def _area(config: NetworkConfig, anchor_xy: Reals | None) -> tuple[Reals, Reals]:
    """The corner and the size of the rectangle that generated sites fill."""
    if anchor_xy is None:
        return np.zeros(2), np.array(config.area or (_DEFAULT_SIDE_M, _DEFAULT_SIDE_M))
    low = anchor_xy.min(axis=0)
    high = anchor_xy.max(axis=0)
    size = np.array(config.area or np.where(high > low, high - low, _DEFAULT_SIDE_M))
    return (low + high - size) / 2, size
