"""Improves routes: by a race of location options, or region by region."""
