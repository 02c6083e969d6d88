"""GTVNS, the granular tabu search within a variable neighbourhood search of chapter 3."""
