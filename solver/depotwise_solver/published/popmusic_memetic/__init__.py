"""Ostertag et al., POPMUSIC with a memetic algorithm. `plan` has the outline."""
