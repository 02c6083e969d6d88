"""Asks OSRM for ways on real roads: in a graph on this machine, or at a server."""
