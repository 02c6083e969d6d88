"""ELTG (chapter 4)."""
