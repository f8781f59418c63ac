"""`min` and `max` of two or three numbers, in kernels. Importing this loads numba.

numba compiles a function of its own for each mix of types. These are written into the kernel.
"""

import operator
from typing import Any

from numba.core import types
from numba.core.types.misc import VarArg, unliteral
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin, type_callable


def _least(*values: Any) -> Any: ...


def _greatest(*values: Any) -> Any: ...


def _unified(context: Any) -> Any:
    def typer(one: Any, other: Any, third: Any = None) -> Any:
        return context.unify_types(*map(unliteral, filter(None, (one, other, third))))

    return typer


def _chosen(test: Any) -> Any:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, given = signature.return_type, zip(values, signature.args, strict=True)
        alike = [context.cast(builder, value, own, kind) for value, own in given]
        return do_minmax(context, builder, [kind] * len(alike), alike, test)

    return lowering


for _function, _test in ((_least, operator.lt), (_greatest, operator.gt)):
    type_callable(_function)(_unified)
    lower_builtin(_function, VarArg(types.Any))(_chosen(_test))

NAMES = {"min": _least, "max": _greatest}
