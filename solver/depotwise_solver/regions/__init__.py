"""Parts of a problem that can be solved alone, and the ways to cut and shrink them."""
