"""A scenario joined with its series. It is resolved once, and then passed down whole."""
