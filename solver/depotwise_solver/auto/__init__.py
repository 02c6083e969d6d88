"""`auto`, the default method. `schedule` lists its stages."""
