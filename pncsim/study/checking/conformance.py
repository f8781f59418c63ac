"""Checks that a plug-in's author can call from their own tests."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pncsim.backhaul.media.access import Access
from pncsim.backhaul.media.contract import SharedMedium
from pncsim.backhaul.media.wireless import Wireless
from pncsim.base.arrays import Array, Flags
from pncsim.base.errors import InputError
from pncsim.base.plugins import Plugin
from pncsim.coding.codes import Code
from pncsim.contract.needs import AIRS, NO_STEPS, Air
from pncsim.contract.receiver import Receiver
from pncsim.contract.steps import GroupRun
from pncsim.contract.strategy import Shape, Strategy, check_shape
from pncsim.flat.groups import GroupLink
from pncsim.mac.policies.contract import AdmissionPolicy, BadPlanError
from pncsim.radio.fading import Fading
from pncsim.radio.reception import Placement
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio
from pncsim.scenario.schema import NetworkConfig
from pncsim.study.checking.receivers import check_sides
from pncsim.study.checking.turns import check_turns
from pncsim.study.network import run_network

_GROUPS = 24
_KEYS = {
    "strategies": ("strategies",),
    "codes": ("radio", "code"),
    "pathloss": ("radio", "pathloss"),
    "pairing": ("pairing",),
    "schedulers": ("scheduler",),
    "policies": ("backhaul", "policy"),
    "topologies": ("backhaul", "topology"),
    "media": ("backhaul", "medium"),
    "traffic": ("mts", "traffic"),
    "mobility": ("mts", "mobility"),
    "layouts": ("mts", "layout"),
}


def check_plugin(plugin: Plugin) -> None:
    """Raise AssertionError, saying why, unless this instance keeps its contract.

    Its options must survive being stored. A small network must decode something with it, and give
    the same numbers again. A code must be linear. A policy is tried on ample and on narrow links. A
    shared medium must serve every link, and never let two of one pool send together.

    A strategy is tried on each air that it runs on. It must recover a strong signal, recover
    nothing from nothing, and state sizes that could carry what it recovers. That catches only the
    plainest mistakes in those sizes.
    """
    for name in type(plugin).model_fields:
        is_hidden = any(isinstance(vars(each).get(name), property) for each in type(plugin).mro())
        _require(not is_hidden, f"{name} has no effect as a field; write it as a @property")
    stored = plugin.model_dump(mode="json")
    again = plugin.model_validate(stored).model_dump(mode="json")
    _require(again == stored, "its options do not survive being stored in scenario.yaml")
    if isinstance(plugin, Strategy):
        _require(any(map(plugin.needs_on, AIRS)), f"it {NO_STEPS[0]}; {NO_STEPS[1]}")
    if isinstance(plugin, Strategy) and plugin.needs_on("groups"):
        shapes = [
            Shape(Radio().frame, mts, aps) for mts, aps in ((1, 1), (1, 2), (2, 2), (2, 3), (3, 3))
        ]
        for shape in shapes:
            try:
                check_shape(plugin, shape)
            except InputError:
                _require(shape.mts > 1, "it must serve a lone MT, since any pairing can leave one")
            else:
                _check_strategy(plugin, shape)
    if isinstance(plugin, Receiver):
        check_sides(plugin)
    if isinstance(plugin, Code):
        _check_code(plugin)
    if isinstance(plugin, AdmissionPolicy):
        _check_policy(plugin)
    if isinstance(plugin, Access):
        plugin = Wireless(use="wireless", access=plugin)
    if isinstance(plugin, SharedMedium):
        check_turns(plugin)
    if plugin.plugin_kind in _KEYS:
        _check_in_a_network(plugin)


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def _check_strategy(strategy: Strategy, shape: Shape) -> None:
    frame = shape.frame
    streams = Streams(1)
    slots = np.arange(_GROUPS)
    where = Placement.alone(shape.mts, shape.aps, slots, Fading())
    snr = np.where(slots % 2, 10.0, 1e6)[:, None, None] * np.ones((shape.aps, shape.mts))
    words, heard = GroupLink(strategy, shape, None).send(streams, where, slots[:, None], snr)
    case = f"with {shape.mts} MT(s) and {shape.aps} AP(s), "

    def run(which: Any, arrives: Flags | None = None) -> tuple[Array, Array, Array]:
        rounds = GroupRun(strategy, shape, heard.samples[which], heard.estimates[which], arrives)
        found = rounds.finish()
        _require(found.words.shape == words[which].shape, case + "its words have the wrong shape")
        sent = (rounds.sizes.control_bits + rounds.sizes.payload_bits).sum(axis=(0, 2))
        return found.words * found.known[..., None], found.known, sent

    found, known, sent = run(slice(None))
    right = known & (found == words).all(axis=2)
    _require(right[::2].mean() > 0.75, case + "it does not recover a very strong signal")
    _require(
        (sent >= right.sum(axis=1) * frame.data_bits).all(),
        case + "it recovers more bits than it says it sends",
    )
    for group in range(4):
        alone = run(slice(group, group + 1))
        same = all((a == b[group]).all() for a, b in zip(alone, (found, known, sent), strict=True))
        _require(same, case + "a group's result depends on the others in its batch, or on chance")
    nothing = np.zeros((strategy.exchanges + 1, _GROUPS, shape.aps), np.bool_)
    _require(not run(slice(None), nothing)[1].any(), case + "it claims words when nothing arrived")


def _check_code(plugin: Code) -> None:
    code = plugin.of_length(512)
    one, other = np.random.default_rng(1).integers(0, 2, (2, 8, code.word_bits), np.uint8)
    summed = code.encode(one) ^ code.encode(other)
    _require(summed.shape == (8, 512), "its codewords do not have the length that was asked for")
    _require(
        (summed == code.encode(one ^ other)).all(), "it is not linear, so rows cannot be decoded"
    )
    decoded = code.decode(10 - 20 * summed.astype(np.float32))
    _require((decoded == one ^ other).all(), "it does not decode a codeword with no noise")


def _check_policy(policy: AdmissionPolicy) -> None:
    """Its plans, on a chain of links that are ample and then short, for groups and for channels."""
    airs = (("comp-llr", "similar-strength"), ("local-mmse", "user-centric"))
    for (strategy, pairing), capacity_bps in product(airs, (1e8, 2e6)):
        config = NetworkConfig.model_validate(
            {
                "duration": 0.01,
                "area": [80, 80],
                "strategies": strategy,
                "pairing": pairing,
                "aps": {"count": 4},
                "mts": {"count": 8, "traffic": "full-buffer"},
                "backhaul": {"topology": "chain", "capacity": capacity_bps, "policy": policy},
            }
        )
        try:
            run_network(config, config.strategies[0], 0, is_brief=True)
        except BadPlanError as error:
            raise AssertionError(str(error)) from None


def _check_in_a_network(plugin: Plugin) -> None:
    airs = [air for air in AIRS if plugin.needs_on(air)] if isinstance(plugin, Strategy) else []
    for air in airs or ["groups"]:
        keys = _small_network(air, plugin)
        *section, key = _KEYS[plugin.plugin_kind]
        (keys[section[0]] if section else keys)[key] = plugin
        config = NetworkConfig.model_validate(keys)
        first, second = (run_network(config, config.strategies[0], 0)["runs"] for _ in range(2))
        _require(
            pd.DataFrame.equals(first, second), "the same seed gives other numbers the second time"
        )
        row = first.iloc[0]
        _require(
            row["blocks_decoded"] or not row["packets_offered"],
            "a small network decodes nothing with it" + f" on {AIRS[air]}" * bool(airs),
        )


def _small_network(air: Air, plugin: Plugin) -> dict[str, Any]:
    """A strategy with two sides meets a chain, so that any step on the way is taken."""
    keys: dict[str, Any] = {
        "duration": 0.03,
        "area": [80, 80],
        "strategies": "pnc",
        "aps": {"count": 4},
        "radio": {},
        "mts": {"count": 16, "traffic": {"rate": 3e5}},
        "backhaul": {},
    }
    if air == "groups":
        return keys
    keys["duration"] = 0.01
    keys["backhaul"] = {"topology": "chain", "capacity": 1e10, "buffer": 1e7, "delay": 1e-5}
    if air == "channels":
        return keys | {"pairing": {"use": "user-centric", "load": 0.5}, "radio": {"channels": 2}}
    needs = plugin.require(Strategy).needs("nr")
    layout = "levels" if needs and needs.levels else "interleaved"
    return keys | {"radio": {"nr": {"bandwidth": 5e6}, "fidelity": "fast", "layout": layout}}
