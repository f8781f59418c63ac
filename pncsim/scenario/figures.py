"""The names of a network's figures, as a precision, an objective or a plan's target gives them."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

from pncsim.base import units
from pncsim.base.errors import InputError, suggest

Figure = Literal[
    "offered_bps",
    "goodput_bps",
    "loss",
    "latency_p50_s",
    "latency_p99_s",
    "fairness",
    "block_error_rate",
    "paired_share",
    "combined_share",
    "adapted_share",
    "backhaul_payload_bps",
    "backhaul_control_bps",
    "backhaul_header_bps",
    "backhaul_up_bps",
    "backhaul_down_bps",
    "backhaul_up_carried_bps",
    "backhaul_down_carried_bps",
    "pending_share",
    "goodput_p5_bps",
    "fallback_share",
]
FIGURES: tuple[str, ...] = get_args(Figure)

BACKHAUL_LOAD = "backhaul_bps"  # payload, control and headers, both ways
OF_A_POPULATION = (
    *("offered_bps", "goodput_bps", "loss", "latency_p50_s", "latency_p99_s"),
    *("fairness", "pending_share", "goodput_p5_bps"),
)
_OBJECTIVES = {  # by their short names
    "goodput": "goodput_bps",
    "loss": "loss",
    "latency": "latency_p99_s",
    "worst_goodput": "goodput_p5_bps",
    "backhaul": BACKHAUL_LOAD,
    "backhaul_load": BACKHAUL_LOAD,
}
_LATENCY = r"latency_p(\d+(?:\.\d+)?)"


@dataclass(frozen=True)
class Measure:
    """A figure of the whole network or of one population. Latency takes any percentile."""

    figure: str
    population: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Measure":
        """
        >>> Measure.parse("machines.latency_p99.90_s")
        Measure(figure='latency_p99.9_s', population='machines')
        """
        population, figure = _split(text)
        if match := re.fullmatch(f"{_LATENCY}_s", figure):
            if not 0 < float(match[1]) < 100:
                raise InputError(
                    f"{figure}: a percentile lies between 0 and 100, as in latency_p99.9_s"
                )
            return cls(f"latency_p{float(match[1]):.12g}_s", population)
        if figure not in (known := (*FIGURES, BACKHAUL_LOAD)):
            raise InputError(f"{figure!r} is not a figure; {suggest(figure, known)}")
        if population and figure not in OF_A_POPULATION:
            raise InputError(f"{figure} is the whole network's; leave out '{population}.'")
        return cls(figure, population)

    @property
    def name(self) -> str:
        return f"{self.population}.{self.figure}" if self.population else self.figure

    @property
    def quantile(self) -> float | None:
        """Of a latency, as a share."""
        match = re.fullmatch(f"{_LATENCY}_s", self.figure)
        return float(match[1]) / 100 if match else None

    @property
    def sign(self) -> int:
        """Of an objective: 1 if more of it is better, and -1 if less."""
        return 1 if self.figure.startswith("goodput") else -1

    @property
    def dimension(self) -> units.Dimension:
        return {"s": units.TIME, "bps": units.RATE}.get(self.figure.split("_")[-1], units.SHARE)

    def require_population(self, names: list[str]) -> None:
        if self.population and self.population not in names:
            hint = suggest(self.population, names)
            raise InputError(f"there is no population called {self.population!r}; {hint}")


def _split(text: str) -> tuple[str | None, str]:
    """A percentile may have a dot of its own, and so may a population's name."""
    match = re.fullmatch(r"(?:(.+?)\.)??([a-zA-Z_][\w -]*(?:\.\d\w*)?)", text.strip())
    return (match[1], match[2]) if match else (None, text)


def objective_name(text: str) -> str:
    """
    >>> [objective_name(each) for each in ("worst-goodput", "cars.latency_p95", "loss")]
    ['goodput_p5_bps', 'cars.latency_p95_s', 'loss']
    """
    population, figure = _split(text)
    figure = re.sub("[ -]", "_", figure)
    figure = _OBJECTIVES.get(figure, figure)
    if re.fullmatch(_LATENCY, figure):
        figure += "_s"
    if figure not in _OBJECTIVES.values() and not figure.startswith("latency_p"):
        raise ValueError(
            f"{text!r} is no objective; give goodput, loss, a percentile such as latency_p99,"
            " worst-goodput or backhaul-load"
        )
    try:
        return Measure.parse(f"{population}.{figure}" if population else figure).name
    except InputError as error:
        raise ValueError(str(error)) from None
