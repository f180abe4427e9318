"""Recommendation: show items that cover a reader's topics."""
