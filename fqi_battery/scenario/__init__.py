"""Frozen settings, read from TOML."""
