"""The radio stripes' receiver, against a CPU that has every antenna."""

from dataclasses import replace

import numpy as np
import pytest

from pncsim.base.plugins import create
from pncsim.detection.soft_symbols import Observation, merged, observation_of, soft_symbols
from pncsim.flat.exchange import ChannelExchange
from pncsim.radio.fading import Fading
from pncsim.radio.streams import Streams
from pncsim.scenario.radio import Radio
from pncsim.study.link.channel import ChannelLink, full_schedule
from tests.full_reuse.test_networks import SNR_DB, crowd, world  # noqa: F401
from tests.full_reuse.test_on_the_way import LONG, carried, chains
from tests.network.test_protocol import send


def normal(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / 2**0.5


def along_a_stripe(channels, samples, bits):
    soft = None
    for own, heard in zip(channels, samples, strict=True):
        parts = [Observation(np.arange(own.shape[1]), heard, own)]
        soft = soft_symbols(merged(parts + ([observation_of(soft)] if soft else [])), bits, 32)
    return soft


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 10), (2, 0), (4, 40)])
def test_unquantised_estimates_are_those_of_the_closed_form(random, antennas, snr_db):
    channels = normal(random, 6, antennas, 8) * 10 ** (snr_db / 20)
    samples = channels @ normal(random, 8, 50) + normal(random, 6, antennas, 50)
    every, heard = channels.reshape(-1, 8), samples.reshape(-1, 50)
    central = np.linalg.solve(np.eye(8) + every.conj().T @ every, every.conj().T @ heard)
    assert along_a_stripe(channels, samples, None).estimates == pytest.approx(central, abs=5e-3)


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_what_is_left_of_quantised_estimates_is_noise_of_the_stated_power(random, bits):
    channels = 3 * normal(random, 1, 8, 5)
    symbols = normal(random, 5, 20_000)
    samples = channels @ symbols + normal(random, 1, 8, 20_000)
    _, told, gains = observation_of(along_a_stripe(channels, samples, bits))
    assert np.mean(np.abs(told - gains @ symbols) ** 2) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("cancel", [False, True])
@pytest.mark.parametrize("shape", ["chain", "tree", "star"])
def test_unquantised_it_decodes_the_very_blocks_that_central_mmse_does(cancel, shape):
    routes = {
        "chain": [LONG[LONG.index(ap) :] for ap in range(9)],
        "tree": [[ap, 10 + ap // 3, 20] for ap in range(9)],
        "star": None,
    }[shape]
    schedule = full_schedule(10 ** ((SNR_DB - 14 * cancel) / 10), None, 1, lumps=False)
    options = {"aps": "all", "cancel": cancel}
    decoded = {}
    for name in ("central-mmse", "sequential-mmse"):
        strategy = create("strategies", name).model_copy(update=options)
        link = ChannelLink(strategy, Radio().frame, schedule, Streams(1), Fading())
        decoded[name] = set()
        for slot in range(20):
            task, _, heard = link.send(np.array([slot]))
            found, _ = ChannelExchange(strategy, replace(task, routes=routes), heard).without_loss()
            decoded[name] |= {(slot, mt) for mt in found}
    assert 100 < len(decoded["central-mmse"]) < 270
    assert len(decoded["central-mmse"] ^ decoded["sequential-mmse"]) <= 1


def test_every_link_carries_one_stream_for_each_mt_however_many_aps_are_behind_it(world):  # noqa: F811
    strategy = {"use": "sequential-mmse", "bits": 2}
    keys = {"backhaul__topology": chains([0, 1, 2]), "backhaul__capacity": 1e7, "aps__antennas": 4}
    stripe = world(strategy, [[20, 20, 20], [20, 20, 20]], **keys)
    assert len(send(stripe, 468, 468)) == 2
    streams, factor = 2 * 512 * 2 * 2, 3 * 32
    assert carried(stripe) == [streams + factor + left_out for left_out in range(3)]


def test_each_hop_quantises_again_so_few_bits_cost_more_than_at_the_cpu(crowd):  # noqa: F811
    def failing(use, bits):
        strategy = {"use": use, "bits": bits, "cancel": True, "aps": "all"}
        return crowd(strategy, 100, backhaul__topology=chains(LONG))["block_error_rate"]

    assert failing("sequential-mmse", 5) == failing("central-mmse", 5) == 0
    assert failing("sequential-mmse", 2) > failing("central-mmse", 2) + 0.1
