"""The package's exceptions."""


class Error(RuntimeError):
    """A failure, with the library's message."""


class BadInputError(Error, ValueError):
    """An argument or a file is at fault."""
