"""Finds the longest Collatz sequence that starts below a million, with one call of a batch."""

import ctypes
import os
import subprocess
import tempfile
from pathlib import Path

PROGRAM: Path = Path(__file__).resolve().parent.parent / "collatz.while"


def load(folder: str) -> ctypes.CDLL:
    aggc: str = os.environ.get("AGGC", "aggc")
    subprocess.run([aggc, "build", PROGRAM, "--batch", "--cpu=native", "--emit=shared", "-o", folder], check=True)
    library = ctypes.CDLL(f"{folder}/libcollatz.so")
    column = ctypes.POINTER(ctypes.c_int64)
    library.collatz_batch.argtypes = [ctypes.c_size_t, column, column, ctypes.POINTER(ctypes.c_uint8)]
    library.collatz_batch.restype = ctypes.c_size_t
    return library


def main() -> None:
    rows: int = 1_000_000
    starts, steps = (ctypes.c_int64 * rows)(*range(rows)), (ctypes.c_int64 * rows)()
    with tempfile.TemporaryDirectory() as folder:
        failures: int = load(folder).collatz_batch(rows, starts, steps, None)
    assert failures == 0
    most, start = max(zip(steps, starts))
    print(f"{start} takes {most} steps")


if __name__ == "__main__":
    main()
