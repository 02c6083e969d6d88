"""What takes long or much memory, and so runs in processes of its own: reading and writing files."""
