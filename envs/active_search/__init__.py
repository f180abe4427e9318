"""Active search: find the rare targets in a pool."""
