"""Opens, decodes and writes files, whatever their format."""
