"""The options that let each family be run at its best."""

import numpy as np
import pytest

import pncsim
from pncsim.detection.estimates import as_told, rounded

SNR_DB = [[30, 28], [28, 30]]


@pytest.mark.parametrize("bits", [12, 16, 24])
def test_the_noise_that_is_counted_for_rounded_estimates_is_their_error(random, bits):
    estimates = random.normal(size=(4000, 1, 3, 2)) @ [300, 300j]
    error = (np.abs(rounded(estimates, bits) - estimates) ** 2).sum(axis=2)
    samples, told = as_told(np.ones((4000, 1, 1), np.complex64), estimates, bits)
    counted = np.mean(np.abs(samples) ** -2.0 - 1)
    assert 0.98 < counted / error.mean() < 1.07  # a step's square over 6 is high for coarse steps
    assert told == pytest.approx(rounded(estimates, bits) * samples)


def test_twelve_bits_are_two_of_four_and_an_exponent_of_four(random):
    values = random.normal(size=(5000, 2)) @ [1, 1j] * 10 ** random.uniform(-3, 5, 5000)
    found = rounded(values, 12)
    parts = np.stack([found.real, found.imag])[..., None] / 2.0 ** np.arange(-4, 12)
    assert ((parts == parts.round()) & (abs(parts) < 8)).all(axis=0).any(axis=1).all()


@pytest.mark.parametrize(
    "strategy",
    [{"use": name} for name in ("bmas", "pnc", "decode-forward", "denoise-forward", "comp-iq")]
    + [{"use": "central-mmse", "bits": 4}],
    ids=lambda each: each["use"],
)
@pytest.mark.parametrize("policy", ["drop", "adapt"])
def test_smaller_coefficients_save_their_bits(figures, strategy, policy):
    keys = {"duration": "20 ms", "warmup": "10 ms", "backhaul__policy": policy}
    usual, small = (
        figures(SNR_DB, strategies=strategy | {"coefficient_bits": n}, **keys) for n in (32, 12)
    )
    saved = usual["backhaul_up_bps"] - small["backhaul_up_bps"]
    assert saved == pytest.approx(2 * 2 * 20 / 0.5e-3)
    assert small["goodput_bps"] > 0.9 * usual["goodput_bps"]


@pytest.mark.parametrize("name", ["bmas", "pnc", "decode-forward", "denoise-forward"])
def test_a_capped_form_keeps_its_coefficients_size(load, name):
    (strategy,) = (
        load({"strategies": [{"use": name, "coefficient_bits": 12}]}).points[0].config.strategies
    )
    assert strategy.capped((3, 1)).coefficient_bits == 12


@pytest.mark.parametrize("name", ["central-mmse", "local-mmse", "lsfd", "comp-llr"])
def test_a_strategy_has_its_own_frame_beside_pnc(measured, name):
    own = {"use": name, "interleaved": True}
    keys = {"duration": "20 ms", "warmup": "10 ms"}
    pnc, found = pncsim.run(measured([[40]], strategies=["pnc", own], **keys)).summary[
        "goodput_bps"
    ]
    # One tail and one CRC, in place of two.
    assert (pnc, found) == pytest.approx((468 / 0.5e-3, (468 + 6 + 16) / 0.5e-3))


def test_on_a_link_that_is_the_same_as_the_radios_layout(load):
    link = {"kind": "link", "ebn0_db": [8], "stop": {"slots": 300}}
    own = link | {"strategies": [{"use": "comp-llr", "interleaved": True}]}
    whole = link | {"strategies": ["comp-llr"], "radio": {"layout": "interleaved"}}
    assert pncsim.run(load(own)).summary.equals(pncsim.run(load(whole)).summary)


def test_a_policy_that_may_turn_to_rows_keeps_the_levels_and_says_so(measured):
    own = {"use": "comp-llr", "interleaved": True}
    scenario = measured([[40]], strategies=own, backhaul__policy="switch", warmup="50 ms")
    assert any("in spite of 'interleaved'" in each for each in scenario.notices)
    assert pncsim.run(scenario).summary["goodput_bps"][0] == pytest.approx(468 / 0.5e-3)


def test_options_that_would_have_no_effect_are_refused(load):
    with pytest.raises(pncsim.InputError, match="'coefficient_bits' on NR; leave it out"):
        load(
            {"radio": {"nr": {}}, "strategies": [{"use": "pnc-successive", "coefficient_bits": 12}]}
        )
    policy = {"use": "switch", "strategies": [{"use": "comp-llr", "interleaved": True}]}
    with pytest.raises(pncsim.InputError, match="cannot change the MTs' frame"):
        load({"strategies": ["comp-iq"], "backhaul": {"policy": policy}})
