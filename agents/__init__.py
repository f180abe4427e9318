"""Agents: what chooses the actions in an environment. Start with `base.py`, and then `factory.py`."""
