"""Habits of the code that a linter does not hold."""

import ast
from collections import Counter
from pathlib import Path

import pncsim

NODES = [
    node
    for path in Path(pncsim.__file__).parent.rglob("*.py")
    for node in ast.parse(path.read_text(encoding="utf-8")).body
]


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in NODES if isinstance(node, ast.ClassDef))
    assert len(names) > 300
    assert [name for name, count in names.items() if count > 1] == []
