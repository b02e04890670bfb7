"""Several batteries behind one regulation signal."""
