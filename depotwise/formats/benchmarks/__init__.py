"""The file formats of the literature's benchmark sets."""
