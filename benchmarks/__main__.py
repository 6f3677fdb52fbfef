"""`python -m benchmarks`."""

import os
import sys

# Set before NumPy is imported, and inherited by each job, so that CPU times compare.
for variable in ("OMP", "OPENBLAS", "MKL", "RAYON"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"

if __name__ == "__main__":
    from benchmarks.cli import main

    sys.exit(main())
