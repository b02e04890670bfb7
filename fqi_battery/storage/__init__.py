"""Keeping outputs safe, in a folder or at any URL that fsspec knows."""
