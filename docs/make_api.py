"""Write api.md from the source's signatures, docstrings and comments: python docs/make_api.py"""

import ast
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import pncsim
import pncsim.extend
from pncsim.coding.frame import Frame

HEAD = """# API reference

What does this function take, or this class hold? `python docs/make_api.py` writes this page from
the source. [Python](python.md) and [Plug-ins](plugins.md) have examples.

Arrays are NumPy's. `Ints`, `Reals`, `Flags` and `Bits` hold integers, floats, booleans and bytes of
0 or 1. `Samples` and `Coefficients` are complex. A note such as (groups, APs) gives the axes.
Read a `@property` as an attribute. To change one in a subclass, write a `@property` too.
"""
INTERNAL = """plugin_kind checked_keys needs_on given_options stand_in is_full_reuse take_passes
most_bits told_apart cells roomy_queue_bits halved why_no_fallback model_config"""
ONLY = {
    "Scenario": "name kind notices",
    "Frame": "constellation code has_crc levels words symbols block_bits decode verify",
}
PUBLIC = {*pncsim.__all__, *pncsim.extend.__all__}


def one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def call(function: ast.FunctionDef, name: str) -> str:
    arguments = ast.unparse(function.args).removeprefix("self").removeprefix("cls").lstrip(", ")
    result = ast.unparse(function.returns) if function.returns else "None"
    return f"{name}({arguments})" + f" -> {result}" * (result != "None")


def fields(body: list[ast.stmt], lines: list[str]) -> Iterator[tuple[str, str, str]]:
    """Each is described by the string after it, or else by a comment beside it or above it."""
    for statement, following in zip(body, [*body[1:], None], strict=True):
        match statement:
            case ast.AnnAssign(target=target) | ast.Assign(targets=[target]):
                name = ast.unparse(target).removeprefix("self.")
            case _:
                continue
        match following:
            case ast.Expr(value=ast.Constant(value=str(text))):
                pass
            case _:
                text = comment_of(statement, lines)
        if name.isidentifier():
            is_declared = isinstance(target, ast.Name)
            yield name, ast.unparse(statement) if is_declared else name, text


def comment_of(statement: ast.stmt, lines: list[str]) -> str:
    above: list[str] = []
    for line in reversed(lines[: statement.lineno - 1]):
        if not line.strip().startswith("# "):
            break
        above.insert(0, line.strip().removeprefix("# "))
    return " ".join(above) or lines[(statement.end_lineno or 1) - 1].partition("  # ")[2]


def members(kind: type) -> Iterator[tuple[str, str, str]]:
    """Of the class itself: each one's name, how it is written, and what is said of it."""
    source = inspect.getsource(kind)
    lines = source.splitlines()
    (tree,) = ast.parse(source).body
    assert isinstance(tree, ast.ClassDef)
    yield from fields(tree.body, lines)
    for method in (each for each in tree.body if isinstance(each, ast.FunctionDef)):
        text = ast.get_docstring(method) or ""
        marks = [ast.unparse(each) for each in method.decorator_list]
        text = "*Abstract.* " * ("abstractmethod" in marks) + text
        if method.name == "__init__":
            if kind is pncsim.Uplink:
                yield "Uplink", call(method, "Uplink"), text
            own = fields(method.body, lines)
            yield from (each for each in own if each[0] == each[1])  # and not its local names
        elif any(each.endswith("property") for each in marks):
            yield method.name, f"@property {call(method, method.name)}", text
        else:
            yield method.name, call(method, method.name), text


def of_a_class(kind: type) -> Iterator[str]:
    """With the members of those of its bases that have no entry of their own."""
    owners = [kind]
    for base in kind.__mro__[1:]:
        if base.__name__ in PUBLIC:
            yield f"It also has all that [{base.__name__}](#{base.__name__.lower()}) has.\n"
            break
        if base.__module__.startswith("pncsim.") and base.__module__ != "pncsim.base.plugins":
            owners.append(base)
    seen = set(INTERNAL.split())
    only = ONLY.get(kind.__name__, "").split()
    for name, written, text in (each for owner in owners for each in members(owner)):
        if name not in seen and not name.startswith("_") and (name in only or not only):
            seen.add(name)
            yield f"- `{written}`" + f": {one_line(text)}" * bool(text)


def entry(name: str, thing: Any) -> Iterator[str]:
    yield f"\n### {name}\n"
    if parts := get_args(thing):
        yield f"A type for an option that takes a unit. Your code gets a `{parts[0].__name__}`."
    elif thing.__name__ != name:
        yield f"Another name for `{thing.__name__}`."
    else:
        (tree,) = ast.parse(inspect.getsource(thing)).body
        assert isinstance(tree, ast.FunctionDef | ast.ClassDef)
        if isinstance(tree, ast.FunctionDef):
            yield f"`{call(tree, name)}`\n"
        if text := ast.get_docstring(tree):
            yield text.partition(">>>")[0].strip() + "\n"
        if isinstance(thing, type):
            yield from of_a_class(thing)


def api() -> str:
    lines = [HEAD]
    for module in (pncsim, pncsim.extend):
        lines.append(f"\n## In `{module.__name__}`")
        for name in sorted(module.__all__, key=str.casefold):
            lines += entry(name, getattr(module, name))
    lines += ["\n## What a shape holds", *entry("Frame", Frame)]
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(api(), encoding="utf-8")
