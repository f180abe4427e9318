"""Structures: what objectives are made of, each with the value of a plan and the moves of its search."""
