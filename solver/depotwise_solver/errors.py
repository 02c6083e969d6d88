"""The failures that a user can act on. Their messages are complete without a traceback."""


class DepotwiseError(Exception):
    """The base of every error that Depotwise raises on purpose."""


class InputError(DepotwiseError, ValueError):
    """A file, problem or setting is malformed."""


class InfeasibleError(DepotwiseError):
    """The problem provably has no feasible solution, or the search found none. The message says which."""
