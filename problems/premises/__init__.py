"""Tests of what guarantees and bounds assume of a user's problem."""
