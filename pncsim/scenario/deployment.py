"""Where one replication's APs and MTs stand, in metres east and north."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pncsim.arrays import Reals
from pncsim.radio.streams import Streams
from pncsim.scenario.layouts import Layout
from pncsim.scenario.schema import NetworkConfig, Placed
from pncsim.scenario.site_files import SiteFile

_DEFAULT_SIDE_M = 200.0
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


@dataclass(frozen=True)
class Sites:
    xy: Reals
    names: tuple[str, ...]


@dataclass(frozen=True)
class Deployment:
    aps: Sites
    populations: tuple[Sites, ...]


def deploy(config: NetworkConfig, files: Mapping[str, SiteFile], streams: Streams) -> Deployment:
    """Take sites from their files, and generate the others around them."""
    sections: list[Placed] = [config.aps, *config.populations]
    given = [files[each.file] if each.file else None for each in sections]
    anchor = next((file for file in given if file), None)
    low, size = _area(config, _metres(anchor, anchor) if anchor else None)
    placed: list[Sites] = []
    for index, (section, file) in enumerate(zip(sections, given, strict=True)):
        if file and anchor:
            xy = _metres(file, anchor)
        else:
            assert section.layout
            assert section.count
            random = streams.generator("positions", index)
            xy = np.add(low, section.layout.require(Layout).place(section.count, size, random))
        first = sum(len(each.xy) for each in placed[1:])
        numbered = (f"{'mt' if index else 'ap'}{first + i}" for i in range(len(xy)))
        placed.append(Sites(xy, (file and file.names) or tuple(numbered)))
    return Deployment(placed[0], tuple(placed[1:]))


def _area(config: NetworkConfig, anchor_xy: Reals | None) -> tuple[Reals, Reals]:
    """The corner and the size of the rectangle that generated sites fill."""
    if anchor_xy is None:
        return np.zeros(2), np.array(config.area or (_DEFAULT_SIDE_M, _DEFAULT_SIDE_M))
    low, high = anchor_xy.min(axis=0), anchor_xy.max(axis=0)
    size = np.array(config.area or np.where(high > low, high - low, _DEFAULT_SIDE_M))
    return (low + high - size) / 2, size


def _metres(file: SiteFile, anchor: SiteFile) -> Reals:
    """Degrees go onto a plane whose scale is true at the middle of the anchor's sites."""
    if not file.geographic:
        return file.coordinates
    first = anchor.coordinates[0]
    # Offsets from one site, so that a deployment can straddle the 180th meridian.
    own, anchors = ((each.coordinates - first + 180) % 360 - 180 for each in (file, anchor))
    middle = (anchors.min(axis=0) + anchors.max(axis=0)) / 2
    latitude = np.radians(first[1] + middle[1])
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = [np.cos(latitude) / squash**0.5, (1 - _ECCENTRICITY_SQUARED) / squash**1.5]
    return np.asarray(np.radians(own - middle) * _EQUATOR_M * np.array(radii))
