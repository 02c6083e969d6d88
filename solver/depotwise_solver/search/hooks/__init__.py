"""A file for each rule: what an edit does to it, and what breaking it costs."""
