"""Runs Depotwise or another solver on a file, and measures its time and memory."""
