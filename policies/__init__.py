"""Provable policies and baselines, each a generator over the public state."""
