"""Both kinds of fitted Q-iteration, and their model files."""
