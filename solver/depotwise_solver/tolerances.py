"""How far a limit may be exceeded, because sums of floats are inexact."""

LOAD_TOLERANCE = 1e-12
"""A load fits a capacity if it is at most capacity x (1 + this), so that three of 0.1 fit in 0.3."""

TIME_TOLERANCE = 1e-7
"""A service or a return may be this much late, and a route this much too long."""

RADIUS_TOLERANCE = 1e-9
"""A distance is within a radius or a range if it is at most that x (1 + this)."""
