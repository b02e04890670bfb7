"""From a grid of cells to channels: which columns tell the time, and which hold readings."""
