"""Influence: seed the nodes of a network, at one level or several."""
