"""Ostertag and others' POPMUSIC with a memetic algorithm. `plan` has the outline."""
