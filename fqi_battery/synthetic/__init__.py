"""Generated homes, buildings, prices and signals."""
