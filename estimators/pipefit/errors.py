"""The errors a user can mend. The command line prints them without a traceback and exits with 2."""


class PipefitError(Exception):
    """A problem that the user can put right. The message gives its place, cause and remedy."""


class InputError(PipefitError, ValueError):
    """A file, cell or option that cannot be used."""


class OutputError(PipefitError, OSError):
    """Results could not be written. Whatever was there before is intact."""
