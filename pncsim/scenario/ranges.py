"""`{from: ..., to: ..., step: ...}` as the list of values that it stands for."""

import re
from decimal import Decimal
from typing import Any

from pncsim.base import units

MAX_VALUES = 10_000
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*([^\d\s.]\S*)?\s*")
_ADVICE = "a range has 'from' and 'to', and one of 'step', 'factor' and 'count'"


def listed(given: Any) -> Any:
    """Both ends are included if they are reached. Anything but a mapping is left as it is.

    >>> listed({"from": "500 kb/s", "to": "2 Mb/s", "factor": 2})
    ['500000 b/s', '1000000 b/s', '2000000 b/s']
    >>> listed({"from": 0, "to": 0.3, "step": 0.1})
    [0, 0.1, 0.2, 0.3]
    """
    if not isinstance(given, dict):
        return given
    ways = set(given) - {"from", "to"}
    if len(given) != 3 or len(ways) != 1 or not ways < {"step", "factor", "count"}:
        raise ValueError(_ADVICE)
    (way,) = ways
    (first, last, *step), unit = _in_one_unit(
        [given[k] for k in ("from", "to", "step") if k in given]
    )
    (size,), _ = (step, "") if step else _in_one_unit([given[way]])
    if way == "count":
        if size % 1 or not 2 <= size <= MAX_VALUES:
            raise ValueError(f"'count' must be a whole number from 2 to {MAX_VALUES}")
        values = [first + (last - first) * i / (size - 1) for i in range(int(size))]
    else:
        values = [first]
        while len(values) <= MAX_VALUES:
            following = values[-1] + size if way == "step" else values[-1] * size
            if (following - values[-1]) * (last - first) <= 0 and first != last:
                raise ValueError(f"this '{way}' does not lead from 'from' to 'to'")
            if abs(following - first) > abs(last - first) or first == last:
                break
            values.append(following)
        else:
            raise ValueError(f"the range passes the limit of {MAX_VALUES} values")
    numbers = [int(v) if v == v.to_integral_value() else float(f"{v:.12g}") for v in values]
    return [f"{number} {unit}" for number in numbers] if unit else numbers


def _in_one_unit(given: list[Any]) -> tuple[list[Decimal], str]:
    parts = [_QUANTITY.fullmatch(str(each)) for each in given]
    matches = [each for each in parts if each]
    if len(matches) < len(given):
        raise ValueError(f"{given[parts.index(None)]!r} is not a quantity")
    names = [each[2] or "" for each in matches]
    if len(set(names)) == 1 or set(names) <= {"dBm", "dB"}:
        return [Decimal(each[1]) for each in matches], names[0]
    for dimension in (
        units.TIME,
        units.RATE,
        units.SIZE,
        units.LENGTH,
        units.FREQUENCY,
        units.SPEED,
    ):
        if set(names) <= {"", *dimension.units, *dimension.synonyms}:
            base = next(name for name, size in dimension.units.items() if size == 1)
            return [Decimal(repr(dimension.parse(each))) for each in given], base
    raise ValueError(f"give {', '.join(map(str, given))} in the same unit")
