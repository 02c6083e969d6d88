"""The protocol between a method and whatever runs it, and the table of methods."""
