"""Figures and tables for a paper, and several folders side by side, from the command line."""

import re
import struct

import pandas as pd
import pytest

import pncsim

WOBBLE = [-0.01, 0.01, 0.02, -0.02]
CAPACITIES = {"backhaul.capacity": ["1 Mb/s", "4 Mb/s"]}


@pytest.fixture
def study(made_up, tmp_path):
    def rule(name, capacity, i):
        return {"a": 2, "b": capacity / 1e6, "%": 0.5}[name] + WOBBLE[i]

    made_up(rule, "ab%", sweep=CAPACITIES).save(tmp_path / "out")


@pytest.mark.usefixtures("study")
def test_a_chart_has_the_width_asked_for_no_colour_and_its_data(invoke, tmp_path):
    assert invoke("export", "out", "-o", "f.svg")[0] == 0
    svg = (tmp_path / "f.svg").read_text()
    assert float(re.search(r'width="([\d.]+)pt"', svg)[1]) == pytest.approx(88 / 25.4 * 72, abs=1)
    colours = set(re.findall(r'(?:fill|stroke)="#(..)(..)(..)"', svg))
    assert colours
    assert all(len(set(each)) == 1 for each in colours)
    curves = re.findall(r'<path [^>]*"line mark"[^>]*stroke-dasharray="([^"]*)"', svg)
    assert len(set(curves)) == len(curves) == 3
    keys = re.findall(
        r'role-legend-symbol.*?<path [^>]*d="M-13,0L13,0M[^>]*dasharray="([^"]*)"', svg
    )
    assert keys == curves
    assert min(map(float, re.findall(r'font-size="([\d.]+)px"', svg))) >= 7
    assert ">Link capacity<" in svg
    data = pd.read_csv(tmp_path / "f.csv").set_index(["strategy", "Link capacity"])
    assert data["Goodput (Mb/s)"]["b"].to_dict() == pytest.approx({"1 Mb/s": 1, "4 Mb/s": 4})
    assert data["Goodput (Mb/s), 95% high"]["a", "1 Mb/s"] == pytest.approx(2.0508, abs=1e-4)
    invoke("export", "out", "-o", "wide.png", "--chart", "loss", "--width", "2.5in", "--colour")
    assert struct.unpack(">I", (tmp_path / "wide.png").read_bytes()[16:20])[0] == 2.5 * 600


@pytest.mark.usefixtures("study")
def test_the_summary_as_latex(invoke, tmp_path):
    invoke("export", "out", "-o", "t.tex")
    text = (tmp_path / "t.tex").read_text()
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert {row.count(" & ") + 1 for row in rows} == {len(re.search(r"r}{(\w+)}", text)[1])}
    assert rows[-2].startswith("4 Mb/s & b & 4.00 (3.95 to 4.05) & ")
    assert rows[-1].startswith(r"4 Mb/s & \% & 0.500")


@pytest.mark.usefixtures("study")
def test_an_export_replaces_nothing_unasked(invoke, tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    for arguments, message in [
        (["-o", "mine.pdf"], "mine.csv already exists"),
        (["-o", "out/summary.pdf", "--overwrite"], "belongs to a results folder"),
        (["-o", "f.jpg"], "must end in .pdf"),
        (["-o", "f.pdf", "--width", "88"], "give a length of 50 to 500 mm"),
        (["-o", "f.pdf", "--chart", "latenzy"], "did you mean 'latency'?"),
    ]:
        status, _, error = invoke("export", "out", *arguments)
        assert status == 2
        assert message in error
    assert sorted(each.name for each in tmp_path.iterdir()) == ["mine.csv", "out", "s.yaml"]
    assert (tmp_path / "mine.csv").read_text() == "mine"


def test_folders_are_compared_and_what_else_differs_is_said(made_up, invoke, tmp_path):
    made_up(lambda *_: 2, "a", sweep=CAPACITIES).save(tmp_path / "near")
    far = made_up(lambda *k: 3 + WOBBLE[k[-1]], "a", sweep=CAPACITIES, backhaul={"delay": "2 ms"})
    far.save(tmp_path / "far")
    status, out, _ = invoke("report", "near", "far")
    assert status == 0
    assert re.search(r"backhaul.delay +100 us +2 ms", out)
    for text in (" ".join(out.split()), (tmp_path / "comparison.html").read_text()):
        assert "Use a (far) where the link capacity is 1 Mb/s to 4 Mb/s: at 1 Mb/s it" in text
    invoke("run", "link", "--set", "stop.slots=1", "--no-report", "-o", "link")
    assert "near is a network, link is a link" in invoke("report", "near", "link")[2]


def drawn(path):
    """Its words, and its height in mm."""
    svg = path.read_text()
    words = " ".join(re.findall(r">([^<>]+)</t(?:ext|span)>", svg))
    return words, float(re.search(r'height="([\d.]+)pt"', svg)[1]) / 72 * 25.4


@pytest.mark.parametrize("chart", ["goodput", "latency", "all-goodput"])
def test_long_labels_are_whole(made_up, invoke, tmp_path, chart):
    label = "network coding with the rows chosen by reliability and capped at two for each AP"
    made_up(lambda *_: 1, ["a", {"use": "pnc", "label": label}]).save(tmp_path / "out")
    assert invoke("export", "out", "-o", "f.svg", "--chart", chart)[0] == 0
    assert label in drawn(tmp_path / "f.svg")[0]


def test_a_figure_fits_a_page_and_says_what_it_left_out(made_up, invoke, tmp_path):
    made_up(lambda *_: 1, "ab", sweep={"seed": [1, 2, 3, 4, 5, 6]}).save(tmp_path / "out")
    _, _, said = invoke("export", "out", "-o", "all.svg", "--chart", "time")
    words, height_mm = drawn(tmp_path / "all.svg")
    kept = pd.read_csv(tmp_path / "all.csv")["case"].nunique()
    assert height_mm <= 230
    for text in (words, said):
        assert f"Only the first {kept} of these 6 cases fit a page." in text
    _, _, said = invoke("export", "out", "-o", "one.svg", "--chart", "time", "--at", "seed=6")
    assert "fit a page" not in said
    assert set(pd.read_csv(tmp_path / "one.csv")["case"]) == {"seed 6"}


@pytest.mark.parametrize(
    ("chart", "figure", "factor"),
    [
        ("mt-goodput", "goodput_bps", 1e-6),
        ("mt-latency", "latency_mean_s", 1e3),
        ("sinr", "sinr_db", 1),
    ],
)
def test_a_distribution_has_a_step_for_each_mt(load, invoke, tmp_path, chart, figure, factor):
    mts = {"count": 10, "traffic": "full-buffer"}
    content = {"duration": "10 ms", "replications": 2, "mts": mts, "strategies": ["pnc"]}
    values = pncsim.run(load(content), output=tmp_path / "out").tables["mts"][figure].dropna()
    assert invoke("export", "out", "-o", "f.pdf", "--chart", chart)[0] == 0
    _, value, share = pd.read_csv(tmp_path / "f.csv")[1:].T.to_numpy()
    assert value.tolist() == pytest.approx(sorted(factor * values))
    assert share.tolist() == pytest.approx(
        [100 * (i + 1) / len(values) for i in range(len(values))]
    )


def test_the_paper_in_one_command(invoke, tmp_path, monkeypatch):
    monkeypatch.setattr("pncsim.cli.reproducing._ROUGH", 0.02)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/outage.pdf").write_text("mine")
    assert "holds other files" in invoke("reproduce", "-o", "mine")[2]
    status, out, _ = invoke("reproduce", "--rough")
    folder = tmp_path / "results/paper"
    assert (status, len(list(folder.glob("*.pdf")))) == (0, 4)
    assert "Mis-mapping (share of slots)" in (folder / "mismapping.svg").read_text()
    claims = pd.read_csv(folder / "claims.csv").set_index("claim")
    assert (folder / "index.html").read_text().count("<svg") == 4
    assert f"Of the paper's 14 figures, {claims['agrees'].sum()} agree" in out
    # A separate implementation has BMAS 4.1 dB behind, and quantised CoMP far nearer than claimed.
    bmas, llrs = (claims.loc[f"4QAM: {e} behind ideal CoMP (dB)"] for e in ("BMAS", "4-bit LLRs"))
    assert bmas["low"] < 4.1 < bmas["high"]
    assert (llrs["paper"], llrs["agrees"]) == (8, False)
