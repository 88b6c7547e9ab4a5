"""The one exception that users are meant to see."""


class AfstreamError(ValueError):
    """Input that afstream cannot use. The message names the thing, the cause and the remedy."""
