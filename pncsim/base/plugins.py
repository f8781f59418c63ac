"""Plug-ins: classes that declare their own options, found by name through entry points."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError, core_schema

from pncsim.base.errors import InputError, printable, suggest

Contract = TypeVar("Contract", bound="Plugin")


def _plain_text(text: str) -> str:
    if printable(text) != text or "\n" in text:
        raise ValueError(f"{text!r} has a control character in it")
    return text


Text = Annotated[
    str,
    Field(min_length=1, max_length=200, coerce_numbers_to_str=True),
    AfterValidator(_plain_text),
]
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

    shorthands: ClassVar[tuple[str, ...]] = ()  # JSON types that may stand for the mapping

    @model_validator(mode="wrap")
    @classmethod
    def _keys_are_known(cls, given: Any, check: ModelWrapValidatorHandler[Self]) -> Self:
        """An unknown key gets a suggestion, and does not hide the errors in the others."""
        given = {} if given is None else given  # None is an empty heading
        known = cls.key_names()
        unknown = [key for key in given if key not in known] if isinstance(given, dict) else []
        if not unknown:
            return check(given)
        errors = [
            _refusal((str(key),), f"unknown key; {suggest(str(key), known)}") for key in unknown
        ]
        try:
            check({key: value for key, value in given.items() if key in known})
        except ValidationError as failure:
            for each in failure.errors():
                again = PydanticCustomError(
                    each["type"], "{message}", each.get("ctx", {}) | {"message": each["msg"]}
                )
                errors.append(InitErrorDetails(type=again, loc=each["loc"], input=each["input"]))
        raise ValidationError.from_exception_data("scenario", errors)

    @classmethod
    def key_names(cls) -> dict[str, str]:
        """Each key's field. An alias lets an option have the name of a method."""
        return {field.alias or name: name for name, field in cls.model_fields.items()}


class Pair(Section):
    """Two keys, which may also be written as a list of their values."""

    shorthands = ("array",)

    @model_validator(mode="before")
    @classmethod
    def _as_a_list(cls, given: Any) -> Any:
        if not isinstance(given, list):
            return given
        if len(given) != 2:
            refuse((), f"write it like [{', '.join(cls.key_names())}]")
        return dict(zip(cls.key_names(), given, strict=True))


class Plugin(Section):
    """The fields of a subclass are its options. `use` is the name that it was found by."""

    use: str = ""

    plugin_kind: ClassVar[str] = ""  # each contract names its group of entry points

    @property
    def described(self) -> str:
        """The name, with the options that differ from their defaults."""
        options = self.model_dump(mode="json", exclude_defaults=True, exclude={"use", "label"})
        with suppress(ValidationError):  # some defaults only take their form when validated
            usual = self.model_validate({}).model_dump(mode="json")
            options = {k: value for k, value in options.items() if (k, value) not in usual.items()}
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


class Choice(Plugin):
    """A plug-in that a sweep may set against others of its kind. Its label then names it."""

    label: Text | None = Field(default=None, exclude_if=lambda label: label is None)

    @property
    def described(self) -> str:
        return self.label or super().described


def as_if_given(value: Any) -> Any:
    """A default that is validated like the user's own words."""
    return Field(default_factory=lambda: value)


def added(default: Any) -> Any:
    """The default of a key that the first release lacked. A stored scenario leaves it out.

    So the same scenario is still known for the same study in a folder that an older release wrote.
    """
    return Field(default=default, exclude_if=lambda value: value == default)


def refuse(key: tuple[str | int, ...], message: str) -> NoReturn:
    """From a validator, blame a key below the section that is being checked."""
    raise ValidationError.from_exception_data("scenario", [_refusal(key, message)])


def _refusal(key: tuple[str | int, ...], message: str) -> InitErrorDetails:
    error = PydanticCustomError("refused", "{message}", {"message": message})
    return InitErrorDetails(type=error, loc=key, input=None)


@contextmanager
def refusing(*key: str | int) -> Iterator[None]:
    """From a validator, blame this key for any InputError."""
    try:
        yield
    except InputError as error:
        refuse(key, str(error))


@dataclass(frozen=True)
class _Registered:
    plugin: type[Plugin]

    def load(self) -> Any:
        return self.plugin


_registered: dict[str, dict[str, _Registered]] = {}


def register(name: str) -> Callable[[type[Contract]], type[Contract]]:
    """A class decorator: scenarios may now name this plug-in, with no entry point.

    The class's fields are its options. One of a type with a unit reaches your code as a plain
    number: in SI, or in bytes or decibels. A plug-in file travels to the workers as source, so it
    can import only what is installed.
    """

    def add(plugin: type[Contract]) -> type[Contract]:
        if not getattr(plugin, "plugin_kind", ""):
            raise InputError(f"{plugin.__name__} must subclass a contract from pncsim.extend")
        if name in built_in(plugin.plugin_kind):
            raise InputError(f"{name!r} is built in; give {plugin.__name__} another name")
        _registered.setdefault(plugin.plugin_kind, {})[name] = _Registered(plugin)
        return plugin

    return add


def installed(kind: str) -> dict[str, EntryPoint | _Registered]:
    """By name: the entry points of the group `pncsim.<kind>`, and any that were registered."""
    return {**_entry_points(kind), **_registered.get(kind, {})}


def built_in(kind: str) -> list[str]:
    """The names of those that come with pncsim."""
    points = _entry_points(kind)
    return [name for name, point in points.items() if point.module.startswith("pncsim.")]


@cache
def _entry_points(kind: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in _all_entry_points().select(group=f"pncsim.{kind}")}


_all_entry_points = cache(entry_points)  # each call reads every installed package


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
