"""GSA (chapter 3)."""
