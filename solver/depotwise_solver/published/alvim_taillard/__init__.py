"""Alvim and Taillard (2013), POPMUSIC for the World LRP. `plan` has the outline, and names each module."""
