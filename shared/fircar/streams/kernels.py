"""Checksums and lock times, which both protocols need: machine code where the interpreter has viper."""

try:
    from fircar.streams.kernels_viper import crc24, fletcher
    from fircar.streams.locks_packed import Locks

    HAS_VIPER = True
except (ImportError, SyntaxError, ValueError):  # no such module, no emitter, or compiled for another processor
    from fircar.streams.kernels_plain import Locks, crc24, fletcher  # type: ignore[assignment]

    HAS_VIPER = False

__all__ = ("HAS_VIPER", "Locks", "crc24", "fletcher")
