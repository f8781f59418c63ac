"""The stored failure curves, against the decoders and against the command that makes them."""

import json
import runpy

import numpy as np
import pytest

from pncsim.base.bundled import MODELS
from pncsim.base.plugins import create
from pncsim.coding.codes import sized
from pncsim.coding.curves import FILE, curve_for
from pncsim.detection.equivocation import equivocation_sums

SCRIPT = runpy.run_path(str(MODELS / "calibrate_curves.py"))


@pytest.mark.parametrize("given", SCRIPT["CODES"], ids=lambda code: " ".join(code.values()))
def test_curves_foretell_bpsk_at_a_length_and_on_a_channel_that_they_never_saw(random, given):
    plugin, frames = create("codes", given), 1200
    code, curve = sized(plugin, 360), curve_for(plugin, 360, "soft")
    ebn0_db = np.linspace(-1, 4, frames)
    variance = 1 / (2 * code.nominal_rate * 10 ** (ebn0_db[:, None] / 10))
    words = random.integers(0, 2, (frames, code.word_bits), np.uint8)
    sent = np.ascontiguousarray(code.encode(words), np.int32)
    heard = 1 - 2 * sent + np.sqrt(variance) * random.standard_normal(sent.shape)
    llrs, rows = np.float32(2 / variance * heard), np.ones((frames, 1), np.int64)
    measured = equivocation_sums(llrs[:, None], sent, rows, curve.rho).min(axis=2) / 360
    foretold = -np.expm1(-((measured / curve.scale) ** curve.steepness)).mean()
    failed = (code.decode(llrs) != words).any(axis=1).mean()
    assert abs(foretold - failed) * np.ptp(ebn0_db) < 0.3  # the area between the curves, in dB


@pytest.mark.parametrize("decisions", SCRIPT["SOURCES"])
def test_calibrating_again_with_another_seed_gives_the_stored_curve(decisions):
    given = SCRIPT["CODES"][0]
    scale, steepness = SCRIPT["calibrate"](given, decisions, 256, words=500, seed=1)
    stored = curve_for(create("codes", given), 256, decisions)
    assert scale == pytest.approx(stored.scale, rel=0.015)
    assert steepness == pytest.approx(stored.steepness, rel=0.15)


def test_the_file_has_every_case_of_the_command():
    stored = json.loads(FILE.read_text(encoding="utf-8"))
    assert stored["lengths"] == SCRIPT["LENGTHS"]
    for given in SCRIPT["CODES"]:
        own = stored["codes"][create("codes", given).described]
        assert own["rho"] == SCRIPT["RHO"][given["use"]]
        assert {len(own[each]) for each in SCRIPT["SOURCES"]} == {len(SCRIPT["LENGTHS"])}
