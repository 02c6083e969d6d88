"""Alvim and Taillard's POPMUSIC for the World LRP. `plan` has the outline."""
