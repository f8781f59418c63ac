"""Memory for vectors."""

from typing import Any

import numpy as np

from pncsim.base.arrays import Array
from pncsim.simd.kernels import kernel
from pncsim.simd.lanes import BYTES


@kernel
def scratch(count: int, kind: Any) -> Array:
    """Zeros that start on a cache line, so that no vector of them lies across two."""
    room = np.zeros(count + BYTES, kind)
    skipped = (BYTES - np.int64(room.ctypes.data) % BYTES) // room.itemsize
    return room[skipped : skipped + count]
