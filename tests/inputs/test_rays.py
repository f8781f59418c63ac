"""Ray tracers' paths, against the geometry of a direct path and one that the ground reflects."""

import io
import json
import re
from itertools import product

import numpy as np
import pytest
from scipy.io import savemat

import pncsim
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock, format_of
from pncsim.radio.streams import Streams
from pncsim.scenario.rays import cell_rays, link_fading, traced_channel
from pncsim.study.rates import deployed_channel
from tests.inputs.test_formats import zipped

LIGHT, CARRIER = 299_792_458, 3.5e9
APS = np.array([[0.0, 0, 20], [150, 0, 25]])
MTS = np.array([[30.0, 40, 9], [100, -20, 12], [-15, 60, 15]])
MIRROR, REFLECTED = np.array([1, 1, -1]), -0.7


def field(hertz, aps=APS):
    """(MTs, APs), with no paths or angles in it: spherical waves from each AP and its image."""
    metres = [np.linalg.norm(MTS[:, None] - each, axis=2) for each in (aps, aps * MIRROR)]
    waves = [np.exp(-2j * np.pi * hertz * d / LIGHT) / d for d in metres]
    return LIGHT / CARRIER / (4 * np.pi) * (waves[0] + REFLECTED * waves[1])


def sionna():
    """The APs transmit. Each pair has a third path that does not exist."""
    leaving = np.stack([each[:, None] - APS for each in (MTS, MTS * MIRROR, MTS)], axis=2)
    arriving = np.stack([each - MTS[:, None] for each in (APS, APS * MIRROR, APS)], axis=2)
    metres = np.linalg.norm(leaving, axis=3)
    a = (LIGHT / CARRIER / (4 * np.pi * metres) * [1, REFLECTED, 0])[:, None, :, None]
    arrays = {"a": np.array([a, 0 * a]), "tau": np.where([1, 1, 0], metres / LIGHT, -1)}
    for end, way in (("t", leaving), ("r", arriving)):
        arrays[f"theta_{end}"] = np.arccos(way[..., 2] / metres)
        arrays[f"phi_{end}"] = np.arctan2(way[..., 1], way[..., 0])
    return arrays | {"sources": APS.T, "targets": MTS.T, "frequency": [CARRIER]}


def from_the_mts():
    given = sionna()
    turned = dict(given)
    for name in ("theta", "phi"):
        turned[f"{name}_t"], turned[f"{name}_r"] = (
            given[f"{name}_{e}"].swapaxes(0, 1) for e in "rt"
        )
    turned |= {"a": given["a"].swapaxes(1, 3), "tau": given["tau"].swapaxes(0, 1)}
    return turned | {"sources": MTS.T, "targets": APS.T}


def baseband():
    given = sionna()
    return given["a"][0] * np.exp(-2j * np.pi * CARRIER * given["tau"][:, None, :, None])


def npz(arrays):
    np.savez(out := io.BytesIO(), **arrays)
    return out.getvalue()


def deepmimo(folder, suffix):
    given, gains = sionna(), np.where([1, 1, 0], baseband()[:, 0, :, 0], np.nan)
    matrices = {"power": 20 * np.log10(abs(gains)), "phase": np.angle(gains, deg=True)}
    matrices["delay"] = np.where([1, 1, 0], given["tau"], np.nan)
    angles = {"aoa_el": "theta_r", "aoa_az": "phi_r", "aod_el": "theta_t", "aod_az": "phi_t"}
    matrices |= {name: np.degrees(given[key]) for name, key in angles.items()}
    folder.mkdir()
    (folder / "params.json").write_text(json.dumps({"rt_params": {"frequency": CARRIER}}))
    for ap, place in enumerate(APS):
        own = {name: each[:, ap] for name, each in matrices.items()}
        for name, matrix in (own | {"rx_pos": MTS, "tx_pos": place[None]}).items():
            path = folder / f"{name}_t001_tx{ap:03}_r000.{suffix}"
            savemat(path, {name: matrix}) if suffix == "mat" else np.savez(path, **{name: matrix})
    return {"file": folder.name}


@pytest.fixture
def traced(load, write):
    def loaded(gains=None, radio=(), **more):
        radio = {"gains": gains or write(npz(sionna())), "fading": "traced", **dict(radio)}
        return load({"radio": radio, **more})

    return loaded


@pytest.mark.parametrize("kind", ["paths", "cir", "batch", "from the MTs", "npz", "mat"])
def test_every_form_gives_the_field_at_each_frequency_and_antenna(traced, write, tmp_path, kind):
    arrays = {"paths": sionna(), "from the MTs": from_the_mts()}
    arrays["cir"] = sionna() | {"a": baseband()[..., None]}
    batch = {key: each[None] for key, each in arrays["cir"].items() if key != "frequency"}
    arrays["batch"] = batch | {"sources": APS, "targets": MTS}
    gains = write(npz(arrays[kind])) if kind in arrays else deepmimo(tmp_path / "city", kind)
    survey = traced(gains).points[0].config.survey
    assert survey.positions.coordinates.tolist() == MTS[:, :2].tolist()
    assert survey.ap_positions.coordinates.tolist() == APS[:, :2].tolist()
    rays = survey.rays.with_antennas(2, np.array([0.0, 90]))
    left = np.array([[-1, 0, 0], [0, 1, 0]]) * LIGHT / CARRIER / 4  # of one facing north, and east
    for hertz in (0, 7e6):
        found = (rays.gains * np.exp(-2j * np.pi * hertz * rays.delays_s[:, :, None])).sum(axis=3)
        right = np.stack([field(CARRIER + hertz, APS + side * left) for side in (-1, 1)], axis=2)
        np.testing.assert_allclose(found, right, atol=0.005 * abs(right).max())


def one_mast(folder, elements, antennas):
    """As DeepMIMO converts an array: each element is a transmitter."""
    named = deepmimo(folder, "npz")
    for path in folder.glob("*_tx001_*"):
        path.unlink()
    for path, (number, place) in product(list(folder.glob("*_tx000_*")), enumerate(elements)):
        name = path.name.partition("_t001")[0]
        matrix = place[None] if name == "tx_pos" else np.load(path)[name]
        np.savez(folder / path.name.replace("tx000", f"tx{number:03}"), **{name: matrix})
    given = {
        "rt_params": {"frequency": CARRIER},
        "txrx_sets": {"txrx_set_1": {"num_ant": antennas}},
    }
    (folder / "params.json").write_text(json.dumps(given))
    return named


def test_the_elements_of_a_deepmimo_mast_are_the_antennas_of_one_ap(traced, tmp_path):
    elements = APS[0] + [[0, 0, 0], [0, 0.04, 0], [0.03, 0, 0.05]]
    scenario = traced(one_mast(tmp_path / "mast", elements, 3), aps={"antennas": 3})
    found = scenario.points[0].config.survey.rays.gains.sum(axis=3)
    right = field(CARRIER, elements)[:, None]
    np.testing.assert_allclose(found, right, atol=0.005 * abs(right).max())


@pytest.mark.parametrize(("apart_m", "antennas"), [(0.04, 1), (150, 2)])
def test_other_transmitters_stay_aps_of_their_own(traced, tmp_path, apart_m, antennas):
    named = one_mast(tmp_path / "mast", APS[0] + [[0, 0, 0], [apart_m, 0, 0]], antennas)
    assert traced(named).points[0].config.survey.gains.shape == (3, 2)


def test_of_several_snapshots_one_is_read_whole_and_named(traced, write, tmp_path):
    deepmimo(tmp_path / "scene_0", "npz")
    one_mast(tmp_path / "scene_1", APS[:1], 1)
    files = {f"{p.parent.name}/{p.name}": p.read_bytes() for p in sorted(tmp_path.glob("scene*/*"))}
    survey = traced(write(zipped(files))).points[0].config.survey
    assert survey.gains.shape == (3, 1)
    assert "of its 2 snapshots, only 'scene_1' is read" in survey.reading.notices[0]


@pytest.mark.parametrize(("antennas", "right_db"), [(1, -80), (2, -80), (4, -83.01)])
def test_a_slow_gain_is_that_of_the_antennas_in_use(traced, write, antennas, right_db):
    gains = np.zeros((3, 1, 2, 4, 1), np.complex64)
    gains[:, :, :, :2] = 1e-4  # the other two are of the other polarisation
    named = write(npz({"a": gains, "tau": np.full((3, 2, 1), 1e-7)}))
    brief = {"duration": "2 ms", "replications": 1, "strategies": ["pnc"]}
    results = pncsim.run(traced(named, aps={"antennas": antennas}, **brief), workers=1)
    assert results.tables["mts"]["best_gain_db"].tolist() == pytest.approx([right_db] * 3, abs=0.01)


def test_slow_gains_are_the_paths_powers_added(traced):
    direct, image = (np.linalg.norm(MTS[:, None] - each, axis=2) for each in (APS, APS * MIRROR))
    friis = (LIGHT / CARRIER / (4 * np.pi)) ** 2 * (direct**-2 + REFLECTED**2 * image**-2)
    np.testing.assert_allclose(traced().points[0].config.survey.gains, friis, rtol=1e-5)


def test_a_sector_antenna_weighs_each_path_by_its_own_direction(traced, write):
    """One level path leaves eastward, and one westward. TR 38.901 gives 8 and -22 dBi."""
    ones = np.ones((1, 1, 2))
    arrays = {"a": 1e-4j * ones[None, None], "tau": 0 * ones, "phi_t": ones * [0, np.pi]}
    arrays |= {"theta_t": ones * np.pi / 2, "theta_r": ones, "phi_r": ones}
    aps = {"sectors": 3, "azimuth": 90, "downtilt": 0}
    rays = cell_rays(traced(write(npz(arrays)), {"nr": {}}, aps=aps).points[0].config)
    assert 20 * np.log10(abs(rays.gains[0, 0, 0]) / 1e-4) == pytest.approx([8, -22], abs=1e-3)


def test_the_papers_interface_sees_the_field_and_moving_gives_unit_mean_power(traced):
    mts, aps, slots = np.ix_(range(3), range(2), range(4000))
    link = {"kind": "link", "strategies": ["comp-ideal"]}
    still = traced(radio={"fading": {"use": "traced", "doppler": 0}}, **link).points[0].config
    drawn = link_fading(still, Streams(1)).draw(Streams(1), mts, aps, 0, slots[..., :2])
    gains = traced().points[0].config.survey.gains
    np.testing.assert_allclose(drawn[..., 1, 0] * gains**0.5, field(CARRIER), rtol=1e-3)
    moving = link_fading(traced(**link).points[0].config, Streams(1))
    powers = abs(moving.draw(Streams(1), mts, aps, 0, slots)[..., 0]) ** 2
    assert powers.mean() == pytest.approx(1, abs=0.05)
    assert powers.std(axis=2).min() > 0.3


@pytest.mark.parametrize("kind", [BitSlot, FastSlot])
def test_an_nr_slot_sees_the_field_on_each_prb(traced, kind):
    config = traced(radio={"nr": {}}, aps={"antennas": 1}).points[0].config
    carrier, streams, nr = config.radio.nr.carrier, Streams(1), config.radio.nr
    paths = traced_channel(config, streams)
    medium = Propagation(carrier, 1, config.radio.fading.taps, np.zeros(3), False, streams, paths)
    block = TransportBlock(1, 0, format_of(30, nr.schemes[5], (2, 11), False), 0, streams)
    slot = kind(medium, 0, [Layer(block, 0, 4, 0)], np.array([[100.0, 1]]), 0)
    by_prb = slot.equalise([0], [0])[0].sinr.reshape(-1, 30, 12 if kind is BitSlot else 1)
    hertz = (np.arange(4, 34) + 0.5 - carrier.prbs / 2) * 12 * carrier.spacing_hz
    right = [abs(field(CARRIER + each)[1, 0]) ** 2 / config.survey.gains[1, 0] for each in hertz]
    assert np.ptp(right) > 0.2
    np.testing.assert_allclose(by_prb.mean(axis=(0, 2)), 100 * np.array(right), atol=0.5)


def test_rates_on_nr_meet_the_traced_paths_and_not_rayleigh_fading(traced):
    """A direct path and its weaker echo never add up to more or less than their amplitudes do."""
    config = traced(radio={"nr": {}}, aps={"antennas": 1}).points[0].config
    channel = deployed_channel(config, 0)
    (fades,) = channel.fades(500)
    amplitudes = np.abs(
        fades.true[:, :, 0] / np.sqrt(np.mean(np.abs(fades.true) ** 2, axis=(0, 2)))
    )
    least, most = (1 + np.array([REFLECTED, -REFLECTED])) / np.hypot(1, REFLECTED)
    assert 0.9 * least < amplitudes.min() < amplitudes.max() < 1.1 * most
    assert amplitudes.std() > 0.2


def test_a_deepmimo_folder_drives_a_run_and_is_kept_with_its_results(traced, tmp_path):
    brief = {"strategies": ["pnc"], "duration": "10 ms", "mts": {"traffic": "full-buffer"}}
    results = pncsim.run(traced(deepmimo(tmp_path / "city", "npz"), {"channels": 2}, **brief))
    assert results.summary["goodput_bps"][0] > 0
    results.save(tmp_path / "out")
    assert pncsim.run(pncsim.load(tmp_path / "out/scenario.yaml")).summary.equals(results.summary)


def test_the_strongest_paths_are_kept_with_the_power_of_all(traced, write):
    arrays = {"a": 1e-6j * np.arange(1, 101).reshape(1, 1, 1, 1, -1), "tau": np.zeros((1, 1, 100))}
    survey = traced(write(npz(arrays))).points[0].config.survey
    assert abs(survey.rays.gains).ravel() * 1e6 == pytest.approx(range(100, 36, -1))
    assert survey.gains.item() * 1e12 == pytest.approx(100 * 101 * 201 / 6)


def test_what_is_missing_or_of_no_use_is_said(traced, write):
    given = sionna()
    arrays = {"a": given["a"], "tau": given["tau"], "sources": APS}
    said = "\n".join(traced(write(npz(arrays))).notices)
    assert "with no 'frequency'" in said
    assert "'sources' is not of the shape (3, points)" in said
    assert "its 2 transmitters are taken as the APs" in said
    with pytest.raises(pncsim.InputError, match="aps: the paths have no angles"):
        traced(write(npz(arrays)), aps={"antennas": 2})


def huge_header():
    out, header = io.BytesIO(), {"descr": "<c16", "fortran_order": False, "shape": (10**6,) * 2}
    np.lib.format.write_array_header_1_0(out, header)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (npz(sionna() | {"a": np.array([print], object)}), "objects are never loaded"),
        (npz({"h": np.ones(3)}), "save Sionna RT's paths as 'a' and 'tau'"),
        (npz(sionna() | {"tau": 1e9 * sionna()["tau"]}), "save the delays in seconds"),
        (npz(sionna() | {"a": 1e6 * sionna()["a"]}), "with no power and no normalisation"),
        (npz(sionna() | {"phi_t": np.degrees(sionna()["phi_t"])}), "an angle passes a full turn"),
        (npz(sionna() | {"sources": 1e200 * APS.T}), "a position is off the earth"),
        (npz(sionna() | {"tau": np.ones(3)}), "'tau' should be real and of the shape (3, 2, 3)"),
        (zipped({"a.npy": "", "tau.npy": ""}, 3 * 10**8), "more than the limit of 500 MB"),
        (zipped({"a.npy": huge_header(), "tau.npy": ""}), "a.npy is damaged"),
        (zipped({"power_t001_tx000_r000.npy": huge_header()}), "is damaged"),
        ("a,b\n-80,-90\n", "traced needs a ray tracer's paths"),
    ],
    ids=lambda each: each[:30] if type(each) is str else "",
)
def test_refusals(traced, write, content, words):
    with pytest.raises(pncsim.InputError, match=re.escape(words)):
        traced(write(content))
