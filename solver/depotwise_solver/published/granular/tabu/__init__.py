"""2-Phase HGTS (chapter 2)."""
