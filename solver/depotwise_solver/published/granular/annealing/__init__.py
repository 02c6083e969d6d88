"""GSA, the granular simulated annealing of chapter 3."""
