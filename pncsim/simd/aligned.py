"""Memory for vectors."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Array
from pncsim.simd.lanes import BYTES


def scratch(shape: Any, kind: Any) -> Array:
    """Zeros that start on a cache line, so that no vector of them lies across two.

    A vector may run past their end. This is the definition; kernels have allocation.py's.
    """
    count = int(np.prod(shape))
    room = np.zeros(count + 2 * BYTES, kind)
    skipped = -room.ctypes.data % BYTES // room.itemsize
    return room[skipped : skipped + count].reshape(shape)
