"""Errors, progress, compiling, threads and the cluster."""
