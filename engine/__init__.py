"""Compiled machinery: cascades, searches and random streams. Nothing else touches Numba's internals.

A *kernel* is a function that Numba compiles, and `jit.py` has the decorators. Three habits recur, all for speed:

- `np.uint64(index)` and `np.uint32(index)` tell Numba that an index is not negative, which spares a check.
- `wide(number)` makes a 64-bit integer, so that the function that takes it is compiled for one type only.
- Ragged lists are in CSR form: row i is `entries[starts[i]:starts[i + 1]]`.
"""
