"""Chooses where depots open."""
