"""The kernels of the granular searches in Escobar's thesis (2013): five moves, and the searches made of them.

Travel must be symmetric, and its time equal to its cost wherever durations are limited.
"""
