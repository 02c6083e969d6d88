"""The operators of Ostertag et al.'s memetic algorithm, for a fixed fleet at open depots.

Loads, durations and windows may be broken, at a fixed price a unit.
"""
