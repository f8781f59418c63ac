import json

import pytest
from typer.testing import CliRunner

from pncsim.base.bundled import MODELS
from pncsim.base.errors import InputError
from pncsim.cli.main import app

CHANNEL = ["--h", "0.24-0.15j,-0.89+0.71j", "--h", "-0.31-0.24j, -0.08-0.41i"]


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_design(tmp_path):
    files = ["-o", tmp_path / "c.json", "--figure", tmp_path / "plane.svg"]
    facts = json.loads(call("design", "16-QAM", "--json", "--principal", 4, *files))
    assert (facts["states"], facts["classes"], facts["unresolvable_states"]) == (389, 88, 84)
    assert [each["states"] for each in facts["pool"]] == [
        ["0"],
        ["inf"],
        ["1", "-1"],
        ["1j", "-1j"],
    ]
    assert len(facts["table"]) == 16
    assert (tmp_path / "c.json").read_text() == (MODELS / "catalogue-16qam.json").read_text()
    assert "389 singular fade states" in (tmp_path / "plane.svg").read_text()
    assert "13 finite fade states and infinity, in 6 classes" in call("design", "qpsk")
    assert "classes 0 and 1: the matrices of 0 and 1" in call("design", "4qam", "--entry", "0,1")


def test_map(tmp_path):
    facts = json.loads(call("map", "4qam", *CHANNEL, "--json", "--figure", tmp_path / "m.svg"))
    assert facts["dmin"] == pytest.approx(0.1602)
    assert sorted(len(row) for ap in facts["aps"] for row in ap["rows"]) == [4] * 4
    assert "AP 2" in (tmp_path / "m.svg").read_text()
    balanced = ["--strategy", "{use: pnc, metric: distance, rows: balanced}", "--ebn0", 15]
    assert "d_min = 0.081 " in call("map", "4qam", *CHANNEL, *balanced)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["design", "8psk"], "MODULATION: found '8psk'"),
        (["design", "4qam", "--labelling", "[0,1]"], "--labelling: 4qam has 4 points"),
        (["design", "4qam", "--entry", "0,6"], "numbered 0 to 5"),
        (["design", "4qam", "--figure", "a.gif"], "must end in"),
        (["map", "4qam", "--h", "1,nan"], "give a complex number"),
        (["map", "4qam", "--h", "1,1", "--h", "1"], "their counts differ"),
        (["map", "16qam", "--h", "1,1,1,1"], "--h: 4 MTs of 16qam .* that allows 3 MTs"),
        (
            ["map", "4qam", *["--h", "1,2,3"] * 3, "--strategy", "r-bmas"],
            "--strategy: .* use one of .* pnc",
        ),
        (["map", "4qam", *CHANNEL, "--strategy", "comp-llr"], "does not choose rows"),
        (["map", "4qam", *CHANNEL, "--strategy", "{use: pnc, row: free}"], "did you mean 'rows'"),
        (["map", "4qam", *CHANNEL, "--ebn0", "nan"], "--ebn0: nan is not"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        call(*arguments)
