"""Python's search for cycles of garbage. By default it runs so often that it takes a tenth of
the time of importing, compiling or simulating, which make many objects and few cycles.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_IN_GENERAL = 50_000
_OBJECTS_IN_A_RUN = 500_000


def collect_seldom(objects: int = _OBJECTS_IN_GENERAL) -> None:
    """For a process that is pncsim's own."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], objects), *usual[1:])


@contextmanager
def fewer_collections() -> Iterator[None]:
    usual = gc.get_threshold()
    collect_seldom(_OBJECTS_IN_A_RUN)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def no_collections() -> Iterator[None]:
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
