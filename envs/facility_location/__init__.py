"""Facility location: open sites so that places are near one."""
