"""From a document to a config, or to one message that says what is wrong and where."""

import reprlib
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pncsim.base.errors import suggest, together
from pncsim.base.files import Inputs
from pncsim.scenario.document import Document, Key
from pncsim.scenario.schema import FORMAT_VERSION, LinkConfig, NetworkConfig

_KINDS: dict[str, type[LinkConfig | NetworkConfig]] = {"link": LinkConfig, "network": NetworkConfig}
_OURS = ("refused", "value_error")  # errors that are already worded
_WANTED = {
    "model_type": "should be a mapping of keys to values",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "int_type": "should be a whole number",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
    "string_type": "should be text",
    "list_type": "should be a list",
}


def validate(document: Document, inputs: Inputs) -> LinkConfig | NetworkConfig:
    """Check every key, and fill in the defaults."""
    version = document.data.get("format")
    kind = str(document.data.get("kind", "network"))
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise document.error(("format",), f"format {version} needs a newer pncsim")
    if kind not in _KINDS:
        raise document.error(("kind",), f"{kind!r} is not a kind; {suggest(kind, _KINDS)}")
    try:
        return _KINDS[kind].model_validate(document.data, context=inputs)
    except ValidationError as failure:
        by_key: dict[Key, list[ErrorDetails]] = {}
        for each in failure.errors():
            by_key.setdefault(_key(each, document.data), []).append(each)
    # Where a union's other member went further, it is the one that the user meant.
    shallow = {key[:n] for key in by_key for n in range(len(key))}
    raise together(
        document.error(key, _message(errors))
        for key, errors in by_key.items()
        if key not in shallow or any(each["type"] == "refused" for each in errors)
    )


def _key(error: ErrorDetails, data: Any) -> Key:
    """The location without the names of union members, which pydantic puts among the keys."""
    key: list[str | int] = []
    for part in error["loc"]:
        if (type(data), type(part)) == (list, int) or (type(data) is dict and part in data):
            key.append(part)
            data = data[part]
        elif isinstance(part, str) and part.isidentifier() and isinstance(data, dict | None):
            key.append(part)
            data = None
        elif error["type"] == "missing" and part == error["loc"][-1]:  # under a plug-in's bare name
            key.append(part)
    return tuple(key)


def _message(errors: list[ErrorDetails]) -> str:
    """Several errors at one key are the alternatives of a union."""
    ours = [e["msg"].removeprefix("Value error, ") for e in errors if e["type"] in _OURS]
    wanted = [_wanted(e) for e in errors if e["type"] not in _OURS]
    if ours:
        words = [e["ctx"]["expected"] for e in errors if e["type"] == "literal_error"]
        return ", or ".join(ours) + "".join(f"; it may also be {each}" for each in words)
    if errors[0]["type"] == "missing":
        return "this key is needed"
    found = "nothing" if errors[0]["input"] is None else reprlib.repr(errors[0]["input"])
    return f"found {found}, but it {', or '.join(wanted).replace(', or should ', ', or ')}"


def _wanted(error: ErrorDetails) -> str:
    return _WANTED.get(error["type"]) or "should " + error["msg"].partition("should ")[2]
