"""The tables, the migrations that create them, and the check that a database suits this release."""
