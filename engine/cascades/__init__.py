"""Influence cascades on a layered graph, which influence levels and topics share. Start with `network.py`."""
