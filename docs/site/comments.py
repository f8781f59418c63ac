"""A Griffe extension. The comment at the end of a field's line becomes its docstring."""

from typing import Any

import griffe


class Comments(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, agent: Any, **_: Any) -> None:
        if attr.docstring is None and attr.endlineno:
            comment = agent.code.splitlines()[attr.endlineno - 1].partition("  # ")[2]
            attr.docstring = griffe.Docstring(comment, parent=attr) if comment else None
