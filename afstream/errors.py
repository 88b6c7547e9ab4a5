"""The one exception that users are meant to see."""


class AfstreamError(ValueError):
    """Input that afstream cannot use. The message names the thing, the cause and the remedy."""


NO_MEMORY = "there is not enough free memory. Close other programs, or use a computer with more."
