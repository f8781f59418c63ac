"""Where one replication's APs and MTs stand, in metres east and north."""

from dataclasses import dataclass

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.inputs.geography import flattened, middle
from pncsim.inputs.site_files import SiteFile
from pncsim.radio.streams import Streams
from pncsim.radio.wrapping import NO_WRAP, Wrap, nearest
from pncsim.scenario.layouts import Hexagonal, Layout, Uniform
from pncsim.scenario.schema import NetworkConfig
from pncsim.scenario.sites import Placed

_DEFAULT_SIDE_M = 200.0


@dataclass(frozen=True)
class Sites:
    xy: Reals
    names: tuple[str, ...]


@dataclass(frozen=True)
class Deployment:
    """`origin` is the longitude and latitude of (0, 0), if the sites came in degrees."""

    aps: Sites
    populations: tuple[Sites, ...]
    corner: Reals  # of the area
    size: Reals
    origin: Reals | None = None
    wrap: Wrap = NO_WRAP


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
        layout = section.layout or Uniform()
        random = streams.generator("positions", index)
        if file:
            xy = metres(file)
        elif wrap.rows and index:
            made = layout.require(Layout).place(count, wrap.size_m, random)
            xy = wrap.laid(as_positions(made, count, f"the layout {layout.use}"))
            homes = placed[0].xy[nearest(xy, placed[0].xy, 1, wrap)[:, 0]]
            xy = homes + wrap.shortest(xy - homes)
        else:
            made = layout.require(Layout).place(count, size, random)
            xy = corner + as_positions(made, count, f"the layout {layout.use}")
        first = sum(len(each.xy) for each in placed[1:])
        prefix = "mt" if index else "ap"
        given = file.names if file else [""] * count
        if (survey := config.survey) and not section.file:
            given = survey.mt_names[first : first + count] if index else survey.ap_names
        placed.append(
            Sites(xy, tuple(name or f"{prefix}{i}" for i, name in enumerate(given, first)))
        )
    return Deployment(placed[0], tuple(placed[1:]), corner, size, origin, wrap)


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
