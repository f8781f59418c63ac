"""Rain and gases, against the ITU's validation examples and a separate implementation."""

import pandas as pd
import pytest

from pncsim.backhaul.media.microwave import default_ladder
from pncsim.radio.rain import Beam, exceeded_fade_db, gases_db, power_law, steady_fade_db


def table(shared, name):
    return pd.read_csv(shared / "data/transport" / name).itertuples(index=False)


def test_p838s_first_validation_row():
    assert power_law(14.25e9, 0, 31.07699124) == pytest.approx((0.03975488, 1.12418043), rel=1e-6)
    assert steady_fade_db(Beam(80e9, 90, 2000), 40) == pytest.approx(
        2 * 1.1668 * 40**0.7021, rel=1e-3
    )


def test_all_of_p838s_validation_rows(shared):
    for elevation, ghz, rain, tilt, k, alpha, gamma in table(shared, "itu_p838_validation.csv"):
        found = power_law(ghz * 1e9, tilt, elevation)
        assert (*found, found[0] * rain ** found[1]) == pytest.approx((k, alpha, gamma), rel=1e-6)


def test_gases_follow_p676_between_the_points_that_are_kept(shared):
    for ghz, *_, gamma in table(shared, "itu_p676_13_gamma.csv"):
        if ghz <= 100:
            assert gases_db(Beam(ghz * 1e9, 0, 1000)) == pytest.approx(gamma, rel=0.03)


def test_p530_agrees_with_itur(shared):
    for ghz, km, rain, polarisation, *fades in table(shared, "itu_p530_17_by_itur.csv"):
        beam = Beam(ghz * 1e9, {"H": 0, "V": 90}[polarisation], 1000 * km)
        found = [exceeded_fade_db(beam, rain, share) for share in (1e-2, 1e-3, 1e-4, 1e-5)]
        assert found == pytest.approx(fades, abs=0.002)


def test_the_default_ladder_is_within_2_5_db_of_two_real_radios(shared):
    bits = {"QPSK": 2, "16QAM": 4, "32QAM": 5, "64QAM": 6, "128QAM": 7, "256QAM": 8}
    compared = 0
    for row in table(shared, "microwave_acm.csv"):
        if name := bits.get(row.modulation.split()[0]):
            levels = {rate: level for level, rate in default_ladder(row.channel_mhz * 1e6, 8)}
            assert levels[name] == pytest.approx(row.sensitivity_dbm, abs=2.5)
            compared += 1
    assert compared == 11
