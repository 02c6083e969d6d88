"""Studies: their submission, their status, what a client can do to them, and a scheduler's steps."""
