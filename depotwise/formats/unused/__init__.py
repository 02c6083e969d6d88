"""Warnings about what a file holds, and the problem does not."""
