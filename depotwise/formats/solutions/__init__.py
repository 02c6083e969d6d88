"""Reads and writes solution files."""
