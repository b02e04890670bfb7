"""The report's words, figures, page and terminal output. The numbers come from `evaluation`."""
