"""The compiled tabu search. The p-median heuristic and Lin-Kernighan are in `published.shared`."""
