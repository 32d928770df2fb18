"""The error and the warning that tailgrid raises on purpose."""


class TailgridError(ValueError):
    """Input or options that cannot be used. The message names the cause and the remedy."""


class TailgridWarning(UserWarning):
    """Something in the input was dropped, chosen or looks wrong. The message says what."""
