"""Tries other depots than the present ones with real routes: to move to them, and to name runners-up."""
