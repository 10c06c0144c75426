"""Where the board keeps its files, relative to its flash root. `fircar deploy` and `fircar pull` use the same names."""

CONFIG_FILE = "fircar.conf"
PREVIOUS_CONFIG_FILE = "fircar.conf.previous"  # from a change on the page until the board has started with it
FLASH_LOG_FOLDER = "logs"
SD_MOUNT = "/sd"
SD_LOG_FOLDER = SD_MOUNT + "/logs"
LOG_SUFFIX = ".fcl"
POINTS_FILE = "points" + LOG_SUFFIX
PAGE_FOLDER = "lib/fircar_device/phone/page"
