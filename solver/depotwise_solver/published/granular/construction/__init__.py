"""The first solution of all four methods."""
