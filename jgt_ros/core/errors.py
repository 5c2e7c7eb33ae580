"""The base of every error that a user can mend."""

import contextlib
from collections.abc import Iterator


class JgtError(Exception):
    """Bad input. The message is one line that names the cause and the remedy."""


class SetupError(JgtError, ValueError):
    """A model, a sensor or an option that cannot be used as given."""


@contextlib.contextmanager
def within(where: str) -> Iterator[None]:
    """Begin any error in the settings with where it is."""
    try:
        yield
    except SetupError as error:
        raise SetupError(f"{where}: {error}") from error
