"""`make test` is kept short enough for every commit. `make test-long` leaves nothing out."""

import os

import pytest
from hypothesis import settings

IS_LONG = bool(os.environ.get("PNCSIM_LONG_TESTS"))

long = pytest.mark.skipif(not IS_LONG, reason="`make test-long` runs it")


def examples(count):
    """Of a property over whole networks. A short run takes a third of them."""
    return settings(max_examples=count if IS_LONG else -(-count // 3))
