"""2-Phase HGTS, the two-phase hybrid granular tabu search of chapter 2."""
