"""Which rows of a table are customers, sites, totals, or left out as malformed."""
