"""The page in a real browser. Its own policy turns any request for the network into an error."""

import json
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
        ("demo", {"duration": "2 ms", "warmup": 0, "replications": 1, "radio.retries": 0}),
        ("link", {"stop.slots": 30, "ebn0_db": [-5, 0]}),
        ("beyond-bmas", {"stop.slots": 30, "radio.pilots": 2}),
    ],
)
def test_every_chart_draws_with_a_silent_console(tmp_path, name, overrides):
    results = pncsim.run(pncsim.load(name, overrides))
    document, console = browse(write_report(results, tmp_path))
    assert console == []
    assert len(re.findall(r'<svg [^>]*class="marks"', document)) == len(figures(results))


# It plays the second run, and then drags the slider back. The virtual clock skips the waits.
VIEWER = """<script>
const get = (name) => document.getElementById(`map-${name}`), seen = [];
const pause = (ms) => new Promise((go) => setTimeout(go, ms));
async function look() {
  await pause(50);
  const rules = [...document.querySelectorAll("#map .mark-rule.role-mark line")];
  const count = (test) => rules.filter(test).length;
  seen.push([get("status").textContent, count((each) => each.hasAttribute("stroke-dasharray")),
    count((each) => each.getAttribute("stroke-width") > 1.5)]);
}
(async () => {
  while (!get("status").textContent) await pause(20);
  get("run").value = 1;
  get("run").onchange();
  get("play").click();
  await look();
  while (get("play").textContent === "Pause") await pause(100);
  await look();
  get("frame").value = 7;
  get("frame").oninput();
  await look();
  document.title = JSON.stringify(seen);
})();
</script>"""


def test_the_map_plays_loads_queues_and_failures(measured, tmp_path):
    keys = {"duration": "6 ms", "strategies": ["pnc", "comp-llr"], "radio__retries": 0}
    keys |= {"failures": {"link": ["ap1", "cpu"], "at": "3 ms", "until": "5 ms"}}
    results = pncsim.run(measured([[30, 27], [27, 30]], backhaul__capacity="4 Mb/s", **keys))
    series = results.tables["link_series"].query("strategy == 'comp-llr'")
    up = series.query("source_name == 'ap0'")
    assert up["utilisation"].tolist() == pytest.approx([0] + [1] * 11)
    whole = results.tables["links"].query("strategy == 'comp-llr' and source_name == 'ap0'")
    assert up["carried_bps"].mean() == pytest.approx(whole["carried_bps"].item())
    page = write_report(results, tmp_path)
    page.write_text(page.read_text() + VIEWER)
    document, console = browse(page)
    assert console == []
    start, end, cut = json.loads(re.search("<title>(.*?)</title>", document)[1])
    totals = series.groupby("time_s")[["queue_bytes", "packets_dropped"]].sum().round().astype(int)
    told = "{} ms: {} bytes queued, {} packets dropped".format
    assert start == [told(0.5, 0, 0), 0, 0]
    assert end[:2] == [told(6, *totals.iloc[-1]), 0]
    assert cut == [told(4, *totals.iloc[7]) + "; down: ap1 to cpu", 2, 1]


def test_a_request_would_be_noticed(load, tmp_path):
    page = write_report(pncsim.run(load({"kind": "link", "stop": {"slots": 2}})), tmp_path)
    page.write_text(page.read_text().replace("<h1>", '<img src="beside.png"><h1>'))
    assert "Content Security Policy" in browse(page)[1][0]
