"""The large values: problems, checkpoints, payloads and solutions."""
