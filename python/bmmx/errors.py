"""The errors and warnings that bmmx raises."""


class DataError(ValueError):
    """The data cannot be used as given. The message names the place and the cure."""


class DataWarning(UserWarning):
    """The data can be used, but probably not as intended."""


class ConvergenceWarning(UserWarning):
    """The chains disagree or mixed too slowly for the result to be trusted."""
