"""The error and the warning that tailgrid raises on purpose."""


class TailgridError(ValueError):
    """Input or options that cannot be used. The message names the cause and the remedy."""


class TailgridWarning(UserWarning):
    """Something in the input was dropped, chosen or looks wrong. The message says what.

    Attributes
    ----------
    concerns : tuple of str
        All the series, files or places that it concerns, of which the message may name only the
        first few. It is empty for a warning that lists none.
    """

    concerns: tuple[str, ...] = ()
