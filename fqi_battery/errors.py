"""The exceptions that users are meant to see."""


class InputError(ValueError):
    """A file or setting is at fault. The message names it, the place in it, and the mend."""


class NoReadingsError(InputError):
    """A file is in order, but holds no readings yet."""
