"""A Griffe extension. The comment after a field, or on the line above it, becomes its docstring."""

from typing import Any

import griffe


class Comments(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        if attr.docstring is None and attr.endlineno:
            lines = agent.code.splitlines()
            above, comment = lines[attr.lineno - 2].strip(), lines[attr.endlineno - 1]
            comment = above[2:] if above.startswith("# ") else comment.partition("  # ")[2]
            attr.docstring = griffe.Docstring(comment, parent=attr) if comment else None
