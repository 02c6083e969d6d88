"""The compiled parts of this method."""
