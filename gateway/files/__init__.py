"""YAML files as people save them, with mistakes reported by file, line and remedy."""
