"""The one exception that the command shows as a message instead of a traceback."""


class InputError(Exception):
    """Something the user can mend. The message names the file, the place and the cause."""
