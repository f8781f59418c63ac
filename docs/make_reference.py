"""Write reference.md from the schema: python docs/make_reference.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer.main
from pydantic import TypeAdapter

from pncsim.base.files import UserFile
from pncsim.base.plugins import Pluggable, Plugin, Section, built_in, create, installed
from pncsim.base.units import Dimension
from pncsim.cli.installed import KINDS
from pncsim.cli.main import app
from pncsim.contract.needs import AIRS, Needs
from pncsim.inputs.table_keys import Column
from pncsim.scenario.meanings import MEANINGS
from pncsim.scenario.option_meanings import option_meaning
from pncsim.scenario.schema import LinkConfig, NetworkConfig
from pncsim.strategies.by_site import BySite

HEAD = """# Reference

What does this key, option or flag do? `python docs/make_reference.py` writes this page from the
source. [Scenarios](scenarios.md) explains units, `sweep` and `extends`.
"""
COMMANDS = """
## Commands

The exit status is 0 when done, 2 for bad input, 130 after Ctrl-C and 1 for anything else. Errors
and progress go to standard error. `pncsim --version` prints the version.
"""
WORDS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    UserFile: "a path",
    Column: "[a column](inputs.md#tables)",
}
PAGES = {
    "strategies": "strategies.md",
    "codes": "link.md#codes",
    "bounds": "link.md#bounds",
    "rates": "link.md#rates",
    "pairing": "network.md#pairing",
    "schedulers": "network.md#scheduling",
    "policies": "backhaul-policies.md",
    "traffic": "scenarios.md#traffic",
    "mobility": "network.md#mobility",
    "pathloss": "network.md#path-loss",
    "layouts": "scenarios.md#layouts",
    "topologies": "backhaul.md#topologies",
    "media": "media.md",
    "access": "media.md#wireless",
}


def leaves(annotation: Any) -> Iterator[Any]:
    """What a key may hold: plug-ins, quantities, words, sections and plain types."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        marks = [each for each in parts[1:] if isinstance(each, Pluggable | Dimension)]
        yield from marks or leaves(parts[0])
    elif origin is Literal:
        yield from (f"`{each}`" for each in parts)
    elif origin is None:
        yield annotation
    else:
        yield from ["a list"] * (origin in (list, tuple)) + ["a mapping"] * (origin is dict)
        yield from (leaf for part in parts for leaf in leaves(part))


def in_words(leaf: Any) -> str | None:
    if isinstance(leaf, Pluggable):
        return f"[{KINDS[leaf.kind].lower()}]({PAGES[leaf.kind]})"
    return (
        leaf.name
        if isinstance(leaf, Dimension)
        else leaf
        if isinstance(leaf, str)
        else WORDS.get(leaf)
    )


def text(value: Any) -> str:
    if isinstance(value, dict):
        return f"`{value['use']}`" if "use" in value else ""
    if isinstance(value, list):
        return ", ".join(map(text, value))
    return "" if value is None else f"`{json.dumps(value).strip(chr(34))}`"


def defaults(section: type[Section]) -> dict[str, Any]:
    """A field that must be given has none."""
    found = {}
    for key, name in section.key_names().items():
        if not (field := section.model_fields[name]).is_required():
            adapter = TypeAdapter(field.rebuild_annotation())
            value = adapter.validate_python(field.get_default(call_default_factory=True))
            found[key] = adapter.dump_python(value, mode="json")
    return found


def rows(section: type[Section], stored: Any, prefix: str = "") -> Iterator[str]:
    stored = defaults(section) | (stored if isinstance(stored, dict) else {})
    for key, name in section.key_names().items():
        held = list(leaves(section.model_fields[name].rebuild_annotation()))
        takes = ", ".join(dict.fromkeys(filter(None, map(in_words, held))))
        default = text(stored[key]) if key in stored and prefix + key != "name" else ""
        yield f"| `{prefix}{key}` | {default} | {takes} | {MEANINGS[prefix + key]} |"
        inner = next((x for x in held if isinstance(x, type) and issubclass(x, Section)), None)
        if inner and not issubclass(inner, Plugin):
            yield from rows(inner, stored.get(key), f"{prefix}{key}.")


def in_a_cell(needs: Needs | None) -> str:
    if needs is None:
        return "no"
    facts = [
        "a codeword for each level" * needs.levels,
        f"at most {needs.most_mts} MTs" if needs.most_mts else "",
        "an AP for each MT" * needs.ap_for_each_mt,
        "not with " + ", ".join(f"`{each}`" for each in needs.without) if needs.without else "",
        "on bits only" * (not needs.fast),
    ]
    return "; ".join(["yes", *filter(None, facts)])


def what_works() -> Iterator[str]:
    yield "\n## What works with what\n"
    yield "As each declares it, at its default options.\n"
    yield f"| Strategy | {' | '.join(f'On {each}' for each in AIRS.values())} |"
    yield "|---|---|---|---|"
    for name in sorted(built_in("strategies")):
        strategy = create("strategies", name)
        if isinstance(strategy, BySite):
            continue
        yield f"| {name} | {' | '.join(in_a_cell(strategy.needs_on(air)) for air in AIRS)} |"


def what_options_mean() -> Iterator[str]:
    yield "\n## What the options mean\n"
    yield "A `label` names a plug-in in the results."
    for kind, heading in KINDS.items():
        owners: dict[tuple[str, str | None], list[str]] = {}
        for name in sorted(built_in(kind)):
            for option in installed(kind)[name].load().key_names():
                if option not in ("use", "label"):
                    owners.setdefault((option, option_meaning(kind, name, option)), []).append(name)
        yield f"\n### {heading}\n\n| Of | Option | Meaning |\n|---|---|---|"
        for (option, meaning), names in sorted(owners.items(), key=lambda each: each[0][0]):
            assert meaning, f"give {option} of {names} a line in option_meanings.py"
            yield f"| {', '.join(names)} | `{option}` | {meaning} |"


def commands() -> Iterator[str]:
    yield COMMANDS
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        yield f"### pncsim {name}\n\n{' '.join(command.help.split())}\n"
        for each in command.params:
            written = ", ".join(each.opts) if each.opts[0][0] == "-" else each.name.upper()
            written += f" {each.metavar}" if each.metavar else ""
            default = each.show_default if isinstance(each.show_default, str) else each.default
            by_default = f" By default: {default}." if default else ""
            yield f"- `{written}`: {each.help or ''}{by_default}"
        yield ""


def reference() -> str:
    lines = [HEAD]
    for kind, config in (("network", NetworkConfig), ("link", LinkConfig)):
        stored = config.model_validate({"kind": kind}).model_dump(mode="json")
        lines += [f"## A {kind}\n", "| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
        lines += [*rows(config, stored), ""]
    lines += [
        "## Options of plug-ins\n",
        "| Kind | Name | Options, with their defaults |",
        "|---|---|---|",
    ]
    for kind, heading in KINDS.items():
        for name, point in sorted(installed(kind).items()):
            if (plugin := point.load()).__module__.startswith("pncsim."):
                given, keys = defaults(plugin), [k for k in plugin.key_names() if k != "use"]
                options = "; ".join(
                    f"`{key}` {text(given.get(key)).replace('`', '')}".strip() for key in keys
                )
                lines.append(f"| [{heading}]({PAGES[kind]}) | `{name}` | {options} |")
    return "\n".join([*lines, *what_options_mean(), *what_works(), *commands()]).rstrip() + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), encoding="utf-8")
