"""Runs the stages that a pipeline file names."""
