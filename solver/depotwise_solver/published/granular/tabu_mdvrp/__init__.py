"""ELTG, the granular tabu search for the multi-depot vehicle routing problem of chapter 4."""
