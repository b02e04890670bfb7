"""The one exception that users are meant to see."""


class InputError(ValueError):
    """A file or setting is at fault. The message names it, the place in it, and the mend."""
