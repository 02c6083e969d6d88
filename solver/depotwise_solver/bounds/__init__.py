"""Costs that no solution can beat."""
