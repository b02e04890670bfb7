"""The step, episodes, and the Policy protocol."""
