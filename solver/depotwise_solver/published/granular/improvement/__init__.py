"""The procedures that the four searches share."""
