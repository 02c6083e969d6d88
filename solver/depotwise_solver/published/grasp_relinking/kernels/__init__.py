"""The compiled construction (section 3.1) and local search (section 3.2)."""
