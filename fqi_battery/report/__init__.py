"""Scoring policies and showing the result."""
