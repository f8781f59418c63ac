"""`check`."""

import json
from typing import Any

from pncsim.base.errors import printable, some
from pncsim.cli import options


def check(
    scenario: options.Source,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    as_json: options.AsJson = False,
) -> None:
    """Validate a scenario and describe it, without running it."""
    from pncsim.study.checking.points import describe

    facts = describe(loaded := options.load(scenario, settings, plugins))
    if as_json:
        print(json.dumps(facts))
        return
    print(_headline(facts, loaded.is_fast))
    print(f"Strategies: {', '.join(facts['strategies'])}")
    print(_air(facts))
    if facts["kind"] == "network":
        east, north = facts["extent_m"]
        links = f"{facts['links']} backhaul link{'s' * (facts['links'] != 1)}"
        print(f"The APs span {east:.0f} m by {north:.0f} m, on {links}.")
    for file in facts.get("files", ()):
        print(f"\n{printable(_understood(file))}")
    print("\n" * ("files" in facts) + "The scenario is valid.")


def _air(facts: dict[str, Any]) -> str:
    from pncsim.base.units import FREQUENCY, RATE

    width = FREQUENCY.show(facts["bandwidth_hz"], 3)
    peak = RATE.show(facts["peak_bps"], 3)
    if "prbs" not in facts:
        assumed = " in slots of 0.5 ms" * (facts["kind"] == "link")
        return f"The bandwidth{assumed} is {width}, and one MT's peak rate {peak}."
    bits = facts.get("transport_block_bits")
    blocks = f", in blocks of {bits} bits" if bits else ""
    return (
        f"The bandwidth is {width} ({facts['prbs']} PRBs), and one MT's peak rate {peak}{blocks}."
    )


def _understood(file: dict[str, Any]) -> str:
    rows = [
        (
            each["meaning"],
            each["column"],
            each["unit"] + ", assumed" * each["unit_is_assumed"],
            each["range"],
        )
        for each in file["columns"]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [f"{file['key']}: {file['file']} ({file['format']}): {file['summary']}"]
    lines += ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows]
    return "\n".join(lines + [f"  ignored: {some(file['ignored'], 12)}"] * bool(file["ignored"]))


def _headline(facts: dict[str, Any], is_fast: bool) -> str:
    counts = ((facts["aps"], "AP"), (facts["mts"], "MT"), (facts["runs"], "run"))
    listed = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
    return f"{facts['name']}: a {facts['kind']} scenario; {listed}{'; fast fidelity' * is_fast}"
