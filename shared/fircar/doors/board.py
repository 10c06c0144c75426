"""What a board reads and writes: its configuration, its files, its log and NMEA."""

from fircar.board_files import CONFIG_FILE, FLASH_LOG_FOLDER, LOG_SUFFIX, POINTS_FILE, SD_LOG_FOLDER
from fircar.config import BOARD_MAX_SATELLITES, ConfigError, parse_config
from fircar.config.editing import edited
from fircar.output.first_gga import first_gga
from fircar.output.log_reader import LogReader, is_log
from fircar.output.nmea import NO_POSITION, NmeaFormatter, sentence
from fircar.output.nmea_sky import NO_SKY, sky_sentences, strengths_of
from fircar.output.records import QUALITIES, MarkedPoint

__all__ = [
    "BOARD_MAX_SATELLITES", "CONFIG_FILE", "ConfigError", "FLASH_LOG_FOLDER", "LOG_SUFFIX", "LogReader", "MarkedPoint",
    "NO_POSITION", "NO_SKY", "NmeaFormatter", "POINTS_FILE", "QUALITIES", "SD_LOG_FOLDER", "edited", "first_gga",
    "is_log", "parse_config", "sentence", "sky_sentences", "strengths_of",
]  # fmt: skip
