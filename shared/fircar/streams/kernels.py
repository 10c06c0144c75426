"""Checksums and lock times, which both protocols need: machine code where the interpreter has viper."""

try:
    from fircar.streams.kernels_viper import crc24, find_sync, fletcher
    from fircar.streams.locks_packed import Locks

    HAS_VIPER = True
except (ImportError, SyntaxError, ValueError, MemoryError):  # no module, no emitter, or an ESP32 with no room for code
    from fircar.streams.kernels_plain import Locks, crc24, find_sync, fletcher  # type: ignore[assignment]

    HAS_VIPER = False

__all__ = ("HAS_VIPER", "Locks", "crc24", "find_sync", "fletcher")
