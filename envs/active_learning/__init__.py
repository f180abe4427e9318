"""Batch active learning: choose the batches of points to label."""
