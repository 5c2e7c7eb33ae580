"""The base of every error that a user can mend."""


class JgtError(Exception):
    """Bad input. The message is one line that names the cause and the remedy."""


class SetupError(JgtError, ValueError):
    """A model, a sensor or an option that cannot be used as given."""
