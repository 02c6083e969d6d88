"""GTVNS (chapter 3)."""
