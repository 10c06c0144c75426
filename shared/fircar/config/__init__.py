"""The board's configuration file, from bytes to checked values. The board and `fircar deploy` both use this."""

from fircar.config.keys import parse_config
from fircar.config.syntax import ConfigError
from fircar.settings import BOARD_MAX_SATELLITES

__all__ = ["BOARD_MAX_SATELLITES", "ConfigError", "parse_config"]
