"""Compiled machinery. Nothing else touches Numba's internals or raw addresses."""
