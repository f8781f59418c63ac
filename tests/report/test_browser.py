"""The page in a real browser. Its own policy turns any request for the network into an error."""

import re
import shutil
import subprocess

import pytest

import pncsim
from pncsim.report.page import figures, write_report

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(not BROWSER, reason="needs Chromium")
SCRIPTED = "</script><img src=x onerror=console.error(1)>"


def browse(page):
    """The document once its scripts have run, and all that the console said."""
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--enable-logging=stderr", "--dump-dom"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    line = [
        BROWSER,
        *flags,
        *offline,
        "--virtual-time-budget=9000",
        f"--user-data-dir={page.parent / 'profile'}",
    ]
    done = subprocess.run([*line, page.as_uri()], capture_output=True, text=True, timeout=180)
    return done.stdout, re.findall(r":CONSOLE.*", done.stderr)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        (
            "ring-cut",
            {
                "duration": "30 ms",
                "warmup": 0,
                "failures.0.at": "9 ms",
                "strategies.pnc.label": SCRIPTED,
            },
        ),
        ("demo", {"duration": "5 ms", "warmup": 0, "replications": 1}),
        ("link", {"stop.slots": 30, "ebn0_db": [-5, 0]}),
        ("beyond-bmas", {"stop.slots": 30, "radio.pilots": 2}),
    ],
)
def test_every_chart_draws_with_a_silent_console(tmp_path, name, overrides):
    results = pncsim.run(pncsim.load(name, overrides))
    document, console = browse(write_report(results, tmp_path))
    assert console == []
    assert len(re.findall(r'<svg [^>]*class="marks"', document)) == len(figures(results))


def test_a_request_would_be_noticed(load, tmp_path):
    page = write_report(pncsim.run(load({"kind": "link", "stop": {"slots": 2}})), tmp_path)
    page.write_text(page.read_text().replace("<h1>", '<img src="beside.png"><h1>'))
    assert "Content Security Policy" in browse(page)[1][0]
