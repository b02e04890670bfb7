"""`serve init`: from what Home Assistant knows, and a few answers, to settings and a model."""
