"""Jobs, their tasks and the processes that run them: who holds what, and for how long."""
