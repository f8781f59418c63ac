"""Plug-ins: classes that declare their own options, found by name through entry points."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError, core_schema

from pncsim.errors import InputError, suggest

Contract = TypeVar("Contract", bound="Plugin")

Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
Listed = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Section(BaseModel):
    """A part of a scenario: immutable, and strict about its keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        defer_build=True,
        serialize_by_alias=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, given: Any) -> Any:
        if given is None:  # a heading with nothing under it
            return {}
        for key in given if isinstance(given, dict) else ():
            if key not in cls.key_names():
                refuse((str(key),), f"unknown key; {suggest(str(key), cls.key_names())}")
        return given

    @classmethod
    def key_names(cls) -> dict[str, str]:
        """Each key's field. An alias lets an option have the name of a method."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}


class Plugin(Section):
    """The fields of a subclass are its options. `use` is the name that it was found by."""

    use: str = ""

    @property
    def described(self) -> str:
        """The name, with the options that differ from their defaults."""
        options = self.model_dump(mode="json", exclude_defaults=True, exclude={"use", "label"})
        with suppress(ValidationError):  # some defaults only take their form when validated
            usual = self.model_validate({}).model_dump(mode="json")
            options = {name: value for name, value in options.items() if value != usual[name]}
        listed = ", ".join(
            f"{name} {_brief(getattr(self, self.key_names()[name]), value)}"
            for name, value in options.items()
        )
        return f"{self.use} ({listed})".replace('"', "") if options else self.use

    def require(self: "Plugin", contract: type[Contract]) -> Contract:
        """This plug-in, as the kind that its entry point promised."""
        if not isinstance(self, contract):
            raise InputError(f"the plug-in {self.use!r} does not subclass {contract.__name__}")
        return self


def _brief(value: Any, stored: Any) -> str:
    if isinstance(value, list) and all(isinstance(each, Plugin) for each in value):
        return " then ".join(each.described for each in value)
    return json.dumps(stored, ensure_ascii=False)


class Labelled(Plugin):
    """A plug-in that is compared with others, and so may have a name of the user's choosing."""

    label: Text | None = None


def as_if_given(value: Any) -> Any:
    """A default that is validated like the user's own words."""
    return Field(default_factory=lambda: value)


def refuse(key: tuple[str | int, ...], message: str) -> NoReturn:
    """From a validator, blame a key below the section that is being checked."""
    error = PydanticCustomError("refused", "{message}", {"message": message})
    details = InitErrorDetails(type=error, loc=key, input=None)
    raise ValidationError.from_exception_data("scenario", [details])


@contextmanager
def refusing(*key: str | int) -> Iterator[None]:
    """From a validator, blame this key for any InputError."""
    try:
        yield
    except InputError as error:
        refuse(key, str(error))


@cache
def installed(kind: str) -> dict[str, EntryPoint]:
    """The entry points of the group `pncsim.<kind>`, by name."""
    return {point.name: point for point in entry_points(group=f"pncsim.{kind}")}


def create(kind: str, given: Any, default: str | None = None, context: Any = None) -> Plugin:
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
    return plugin.model_validate(options, context=context)


@dataclass(frozen=True)
class Pluggable:
    """Marks a field that holds a plug-in. Options with no `use` belong to `default`."""

    kind: str
    default: str | None = None

    def __get_pydantic_core_schema__(self, _: Any, __: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda given, info: create(self.kind, given, self.default, info.context),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda plugin, info: plugin.model_dump(mode=info.mode), info_arg=True
            ),
        )
