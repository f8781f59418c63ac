"""Names for the array types that pass between modules."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bits = NDArray[np.uint8]  # one bit an element
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
Keys = NDArray[np.uint64]
Reals = NDArray[np.float64]
Llrs = NDArray[np.float32]  # log P(0)/P(1)
Samples = NDArray[np.complex64]
Coefficients = NDArray[np.complex128]
