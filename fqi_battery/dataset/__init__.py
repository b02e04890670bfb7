"""Collecting, storing and reading transitions."""
