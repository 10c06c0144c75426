"""The exceptions that the command shows as a message instead of a traceback."""


class InputError(Exception):
    """Something the user can mend. The message names the file, the place and the cause."""


class OptionError(InputError):
    """A mistake in the options themselves, whatever the files hold. The command's exit status is then 2."""
