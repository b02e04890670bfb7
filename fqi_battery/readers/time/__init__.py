"""From the stamps in a file to moments in time."""
