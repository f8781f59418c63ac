"""Plug-ins: classes that declare their own options, found by name through entry points."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NoReturn, TypeVar

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError, model_validator
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError, core_schema

from pncsim.errors import InputError, suggest

Contract = TypeVar("Contract", bound="Plugin")


class Section(BaseModel):
    """A part of a scenario: immutable, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, given: Any) -> Any:
        if given is None:  # a heading with nothing under it
            return {}
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                refuse((str(key),), f"unknown key; {suggest(str(key), cls.model_fields)}")
        return given


class Plugin(Section):
    """The fields of a subclass are its options. `use` is the name that it was found by."""

    use: str = ""

    @property
    def described(self) -> str:
        """The name, with the options that differ from their defaults."""
        options = self.model_dump(mode="json", exclude_defaults=True, exclude={"use", "label"})
        listed = ", ".join(f"{name} {json.dumps(value)}" for name, value in options.items())
        return f"{self.use} ({listed})".replace('"', "") if options else self.use

    def require(self: "Plugin", contract: type[Contract]) -> Contract:
        """This plug-in, as the kind that its entry point promised."""
        if not isinstance(self, contract):
            raise InputError(f"the plug-in {self.use!r} does not subclass {contract.__name__}")
        return self


def refuse(key: tuple[str | int, ...], message: str) -> NoReturn:
    """From a validator, blame a key below the section that is being checked."""
    error = PydanticCustomError("refused", "{message}", {"message": message})
    details = InitErrorDetails(type=error, loc=key, input=None)
    raise ValidationError.from_exception_data("scenario", [details])


@cache
def installed(kind: str) -> dict[str, EntryPoint]:
    """The entry points of the group `pncsim.<kind>`, by name."""
    return {point.name: point for point in entry_points(group=f"pncsim.{kind}")}


def create(kind: str, given: Any, default: str | None = None) -> Plugin:
    """Build a plug-in from a name, or from `{use: name, ...options}`."""
    if isinstance(given, Plugin):
        return given
    options = dict(given) if isinstance(given, dict) else {"use": given}
    name = options.setdefault("use", default)
    known = installed(kind)
    where = ("use",) if isinstance(given, dict) and "use" in given else ()
    if not isinstance(name, str):
        refuse(where, f"give a name, or a mapping with 'use': {suggest('', known)}")
    if name not in known:
        refuse(where, f"{name!r} is not installed; {suggest(name, known)}")
    try:
        plugin = known[name].load()
    except (ImportError, AttributeError) as error:
        refuse(where, f"the plug-in {name!r} cannot be loaded: {error}")
    if not (isinstance(plugin, type) and issubclass(plugin, Plugin)):
        refuse(where, f"the plug-in {name!r} is not a subclass of its contract")
    return plugin.model_validate(options)


@dataclass(frozen=True)
class Pluggable:
    """Marks a field that holds a plug-in. Options with no `use` belong to `default`."""

    kind: str
    default: str | None = None

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda given: create(self.kind, given, self.default),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda plugin, info: plugin.model_dump(mode=info.mode), info_arg=True
            ),
        )
