"""Speed and memory, as ratios in one run. docs/performance.md has the method."""

import os

# Before NumPy is imported, here or in any process that is started from here.
for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
