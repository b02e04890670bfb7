"""Reading a home from Home Assistant."""
