"""Facility location on weighted points: the location model, and the searches that solve it."""
