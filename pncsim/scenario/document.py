"""YAML as plain data that remembers where each key came from."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import yaml

from pncsim.base.errors import InputError, suggest, together

Key = tuple[str | int, ...]

MAX_VALUES = 200_000  # with aliases expanded
MAX_DEPTH = 32
MAX_CHARACTERS = 1_000_000

# YAML 1.2's core schema, in place of PyYAML's 1.1: 1e6 is a number, 010 is ten, `no` is a word.
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,99}(?<!_)")
_REAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass
class Document:
    """`origins` holds "file:line", or the option that set it, for each key that was given."""

    data: Any
    origins: dict[Key, str] = field(default_factory=dict)
    pinned: frozenset[Key] = frozenset()  # keys that were set from outside the file
    names_keys: bool = True  # not where the origins are a command's own arguments
    problems: list[InputError] = field(default_factory=list)  # that did not stop the reading

    def origin(self, key: Key) -> str:
        """Of this key, or of the nearest above it that the user wrote."""
        return next(
            self.origins[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.origins
        )

    def error(self, key: Key, message: str) -> InputError:
        origin = self.origin(key)
        named = key if self.names_keys else key[2:]
        return InputError(": ".join(filter(None, [origin, ".".join(map(str, named)), message])))

    def copy(self) -> "Document":
        return Document(copy.deepcopy(self.data), dict(self.origins), self.pinned, self.names_keys)

    def get(self, dotted: str, origin: str) -> Any:
        node = self.data
        for part in dotted.split("."):
            step = _step(node, part, f"{origin}: {dotted}")
            if not isinstance(node, list) and step not in (
                known := node if isinstance(node, dict) else {}
            ):
                raise InputError(f"{origin}: {dotted}: unknown key; {suggest(part, known)}")
            node = node[step]
        return node

    def set(self, dotted: str, value: Any, origin: str) -> Key:
        """Put a value at a dotted key. A list takes an index, a label or a name."""
        holder = self.data
        key: Key = ()
        *parents, last = dotted.split(".")
        for part in parents:
            step = _step(holder, part, f"{origin}: {dotted}")
            child = holder[step] if isinstance(holder, list) else holder.get(step)
            if not isinstance(child, dict | list):  # nothing yet, a bare name or a bare count
                if not isinstance(child, str | int | None):
                    raise InputError(f"{origin}: {dotted}: {part!r} has no keys under it")
                holder[step] = (
                    {"use" if isinstance(child, str) else "count": child} if child else {}
                )
            holder = holder[step]
            key = (*key, step)
            self.origins.setdefault(key, origin)
        step = _step(holder, last, f"{origin}: {dotted}")
        holder[step] = copy.deepcopy(value)
        key = (*key, step)
        self.origins = {k: v for k, v in self.origins.items() if k[: len(key)] != key}
        self.origins[key] = origin
        return key


def _step(holder: Any, part: str, where: str) -> Any:
    if not isinstance(holder, list):
        return part
    if part.isdecimal() and int(part) < len(holder):
        return int(part)
    names = [
        each.get("label") or each.get("name") or each.get("use") if type(each) is dict else each
        for each in holder
    ]
    if names.count(part) != 1:
        raise InputError(f"{where}: {part!r} is not one item; give 0 to {len(holder) - 1}")
    return names.index(part)


def parse_value(text: str, source: str) -> Any:
    """The YAML of a command's argument."""
    document = parse_yaml(text, source)
    if document.problems:
        raise together(document.problems)
    return document.data


def parse_yaml(text: str, source: str) -> Document:
    """Read one document. Nothing in it is ever imported or run."""
    document = Document(None, {(): source})
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source} passes the limit of {MAX_CHARACTERS} characters for YAML")
    try:
        root = yaml.compose(text.replace("\u00a0", " "), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        begun = (
            error.context_mark and f" ({error.context}, from line {error.context_mark.line + 1})"
        )
        problem = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source}{line}: not valid YAML: {problem}{begun or ''}") from None
    except (yaml.YAMLError, RecursionError) as error:
        reason = getattr(error, "reason", "it nests too deeply")
        raise InputError(f"{source}: not valid YAML: {reason}") from None
    if root is not None:
        document.data = _Reader(document, source).read(root, ())
    return document


class _Reader:
    def __init__(self, document: Document, source: str) -> None:
        self._document = document
        self._source = source
        self._values = 0

    def read(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES} values or {MAX_DEPTH} levels"
            raise self._document.error(key[:1], f"the file passes the limit of {limits}")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self._document.error(key, f"the tag {node.tag} is not supported")
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node.value) if node.style is None else node.value
        if isinstance(node, yaml.SequenceNode):
            for i, item in enumerate(node.value):
                self._mark((*key, i), item)
            return [self.read(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        return self._mapping(node, key, depth)

    def _mapping(self, node: yaml.Node, key: Key, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise self._document.error(key, "a key must be a word")
            if name.value == "<<":
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise self._document.error(key, "'<<' merges mappings only")
                    merged = self.read(base, key, depth + 1) | merged
                continue
            below = (*key, name.value)
            before = self._document.origins.get(below)
            self._mark(below, name)
            if name.value in own:
                repeated = self._document.error(below, f"this key is already given at {before}")
                self._document.problems.append(repeated)
            own[name.value] = self.read(value, below, depth + 1)
        return merged | own

    def _mark(self, key: Key, node: yaml.Node) -> None:
        self._document.origins[key] = f"{self._source}:{node.start_mark.line + 1}"


def _scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)


def is_word(text: str) -> bool:
    """Whether this text, unquoted, is read as itself."""
    return _scalar(text) is text


def with_paths(node: Any, change: Callable[[str], str], is_path: bool = False) -> Any:
    """A copy in which every path, which is what stands under a key `file`, has been changed."""
    if isinstance(node, dict):
        return {k: with_paths(v, change, k.split(".")[-1] == "file") for k, v in node.items()}
    if isinstance(node, list):
        return [with_paths(each, change, is_path) for each in node]
    return change(node) if is_path and isinstance(node, str) else node
