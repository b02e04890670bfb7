"""`serve`: running a real home's battery through Home Assistant."""
