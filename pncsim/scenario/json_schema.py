"""A JSON Schema of scenarios, for editors to complete and check keys with.

It describes what may be written, shorthands included. `pncsim check` has the last word on values.
"""

import inspect
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator

from pncsim.base.files import UserFile
from pncsim.base.plugins import Listed, Pluggable, Section, built_in, installed
from pncsim.base.units import Dimension
from pncsim.inputs.table_keys import Column
from pncsim.scenario.meanings import MEANINGS
from pncsim.scenario.option_meanings import option_meaning
from pncsim.scenario.schema import LinkConfig, NetworkConfig

Json = dict[str, Any]
_PLAIN: dict[Any, Json] = {
    NoneType: {"type": "null"},
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": ["string", "number"]},
    UserFile: {"type": "string", "description": "A path, relative to this file."},
    Column: {
        "type": ["string", "integer", "object"],
        "description": "A column's name, its number from 1, none, or {column: 2, unit: ms}.",
    },
}


def json_schema() -> Json:
    kinds: Json = {}
    link, network = (_section(config, kinds) for config in (LinkConfig, NetworkConfig))
    for each in (link, network):
        each["properties"] |= {"extends": {"type": "string"}, "sweep": {"type": ["object", "null"]}}
    for key in ("ebn0_db", "snr_db"):
        link["properties"][key]["anyOf"].append({"type": "object", "required": ["from", "to"]})
    is_link = {"properties": {"kind": {"const": "link"}}, "required": ["kind"]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "pncsim scenario",
        "if": is_link,
        "then": link,
        # One that extends another may inherit its kind.
        "else": {
            "if": {"required": ["extends"]},
            "then": {"anyOf": [network, link]},
            "else": network,
        },
        "definitions": kinds,
    }


def _section(section: type[Section], kinds: Json, prefix: str = "") -> Json:
    properties = {}
    for key, name in section.key_names().items():
        field = section.model_fields[name]
        properties[key] = _of(field.annotation, field.metadata, kinds, f"{prefix}{key}.")
        if meaning := MEANINGS.get(prefix + key):
            properties[key]["description"] = meaning
        if isinstance(field.default, str | int | float):
            properties[key]["default"] = field.default
    own = {"type": ["object", "null", *section.shorthands], "properties": properties}
    described = {"description": inspect.cleandoc(section.__doc__)} if section.__doc__ else {}
    return own | {"additionalProperties": False} | described


def _of(annotation: Any, marks: list[Any], kinds: Json, prefix: str) -> Json:
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Annotated:
        return _of(parts[0], [*marks, *parts[1:]], kinds, prefix)
    for mark in marks:
        if isinstance(mark, Pluggable):
            return _plugins(mark.kind, kinds)
        if isinstance(mark, Dimension):
            return {
                "type": ["number", "string"],
                "description": f"{mark.name}, such as {mark.example}",
            }
    if origin in (Union, UnionType):
        return {"anyOf": [_of(part, [], kinds, prefix) for part in parts]}
    if origin is Literal:
        has_spellings = any(isinstance(mark, BeforeValidator) for mark in marks)
        return {"anyOf": [{"enum": list(parts)}, *[{"type": "string"}] * has_spellings]}
    if origin is list:
        item = _of(parts[0], [], kinds, prefix)
        return {"anyOf": [{"type": "array", "items": item}, *[item] * (Listed in marks)]}
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return _section(annotation, kinds, prefix)
    return dict(_PLAIN.get(annotation, {}))


def _plugins(kind: str, kinds: Json) -> Json:
    if kind not in kinds:
        kinds[kind] = {"anyOf": [{"enum": sorted(installed(kind))}]}
        ours = built_in(kind)
        for name, point in installed(kind).items():
            options = _section(point.load(), kinds, f"{name}:")
            for option, described in options["properties"].items():
                if name in ours and (meaning := option_meaning(kind, name, option)):
                    described["description"] = meaning
            options["properties"]["use"] = {"const": name}
            kinds[kind]["anyOf"].append(options)
    return {"anyOf": [{"$ref": f"#/definitions/{kind}"}]}
