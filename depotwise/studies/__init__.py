"""Studies: their file, their handle, and the comparison of their scenarios."""
