"""Puts a cluster under strain: with faults, or with more slots than the machine has cores."""
