"""Sensor placement: put sensors of several kinds where their readings tell most."""
