"""UBX RXM-RAWX: one epoch of a u-blox receiver's measurements. A new signal is added to _SIGNALS."""

import struct

from fircar.gnss.gpstime import SECOND_NS, WEEK_S
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import LIGHT_M_PER_S, SYSTEMS, frequency_hz, is_geostationary, signal_key
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.kernels import HAS_VIPER

try:
    if not HAS_VIPER:
        raise ImportError
    from fircar.streams.ubx.doubles_viper import double_bits
    from fircar.streams.ubx.rawx_packed import read_tables

    _PACKS = True
except (ImportError, MemoryError):  # an ESP32's room for machine code may end here
    from fircar.streams.ubx.doubles_plain import double_bits

    _PACKS = False

if TYPE_CHECKING:
    from fircar.aliases import Observation
    from fircar.streams.aliases import Stream

# By gnssId * 256 + sigId
# fmt: off
_SIGNALS = {
    0x000: "G1C", 0x003: "G2L", 0x004: "G2S", 0x006: "G5I", 0x007: "G5Q",
    0x200: "E1C", 0x201: "E1B", 0x203: "E5I", 0x204: "E5Q", 0x205: "E7I", 0x206: "E7Q", 0x208: "E6B", 0x209: "E6C",
    0x300: "C2I", 0x301: "C2I", 0x302: "C7I", 0x303: "C7I", 0x304: "C6I", 0x30A: "C6I",
    0x305: "C1P", 0x306: "C1D", 0x307: "C5P", 0x308: "C5D",
    0x500: "J1C", 0x504: "J2S", 0x505: "J2L", 0x508: "J5I", 0x509: "J5Q", 0x50C: "J1E",
    0x600: "R1C", 0x602: "R2C",
}
# fmt: on
_GLONASS_ID = const(6)
_CODE_VALID = const(1)
_PHASE_VALID = const(2)
_HALF_CYCLE_RESOLVED = const(4)
_HALF_CYCLE_SUBTRACTED = const(8)
_PHASE_LOST = const(15)  # the top of the scale for the phase's standard deviation

_carriers: dict[int, tuple[str, str, int, int, int]] = {}


def decode(buffer: bytearray, start: int, end: int, stream: "Stream") -> Epoch | None:
    """From the payload buffer[start:end]; None until the receiver knows the time and tracks something."""
    if end - start < 16 or end - start != 16 + 32 * buffer[start + 11]:
        raise ValueError("length does not match the count")
    week, leap_s, count, status = struct.unpack_from("<HbBB", buffer, start + 8)
    second = double_bits(buffer, start, 0)
    fraction = double_bits(buffer, start, 40) | (double_bits(buffer, start, 10) & 1023) << 30
    if not week or not count or second > WEEK_S:
        return None
    nanosecond = fraction * SECOND_NS + (1 << 39) >> 40
    stream.clock.set_by_receiver(week * WEEK_S + second, leap_s if status & 1 else None)
    week_ms = 1000 * second + (nanosecond + 500_000) // 1_000_000
    if not stream.takes(True, week_ms):
        return None
    epoch = Epoch((week * WEEK_S + second) * SECOND_NS + nanosecond)
    epoch.receiver = "u-blox"
    stream.locks.advance(week_ms)
    if stream.measuring:
        tables = read_tables(buffer, start + 16, end, stream, _known_carrier) if _PACKS else None
        if tables is None:
            _add_measurements(epoch.signals, buffer, start + 16, end, stream)
        else:
            epoch.signals = tables
    return epoch


def _add_measurements(
    signals: "dict[str, dict[int, Observation]]", buffer: bytearray, start: int, end: int, stream: "Stream"
) -> None:
    """One loop over single bytes: a call and a struct.unpack for each measurement cost a Pico twice as much."""
    systems, unwanted, locks = stream.systems, stream.unwanted, stream.locks
    for at in range(start, end, 32):
        kind, number, status = buffer[at + 20] << 8 | buffer[at + 22], buffer[at + 21], buffer[at + 30]
        if kind not in _SIGNALS or not status & _CODE_VALID or not 0 < number < 64:
            continue
        key = kind << 8 | (buffer[at + 23] if kind >> 8 == _GLONASS_ID else 7)
        name, letter, satellite, lock_key, wavelength = _carriers[key] if key in _carriers else _carrier(key)
        satellite += number
        if letter not in systems or satellite in unwanted or name in unwanted:
            continue
        code_m = double_bits(buffer, at, 0)
        if not code_m or buffer[at + 7] & 128:
            continue
        code_um = code_m * 1_000_000 + ((double_bits(buffer, at, 16) & 0xFFFF) * 15625 >> 10)
        lock_ms = buffer[at + 25] << 8 | buffer[at + 24]
        cycles = double_bits(buffer, at + 8, 0)
        phase_minus_code_um = None
        if buffer[at + 28] & 15 == _PHASE_LOST:
            lock_ms = 0
        elif status & _PHASE_VALID and cycles and wavelength:
            phase = cycles << 16 | double_bits(buffer, at + 8, 16) & 0xFFFF
            if buffer[at + 15] & 128:
                phase = -phase
            if letter == "C" and is_geostationary(satellite):
                phase += 0x8000  # u-blox reports these half a cycle from where RINEX has them
            phase_minus_code_um = (phase * wavelength >> 48) - code_um
        # One mark for each state of the bit, so that a change either way ends the arc.
        marks = 1 if status & _HALF_CYCLE_SUBTRACTED else 2
        arc = locks.arc(lock_key + satellite, lock_ms, marks)
        if name not in signals:
            signals[name] = {}
        half_cycle = not status & _HALF_CYCLE_RESOLVED
        signals[name][satellite] = (code_um, phase_minus_code_um, buffer[at + 26], arc, half_cycle)


def _known_carrier(key: int) -> tuple[str, str, int, int, int] | None:
    return _carrier(key) if key >> 8 in _SIGNALS else None


def _carrier(key: int) -> tuple[str, str, int, int, int]:
    """Signal, system letter, its satellite 0, lock key, and wavelength in 2^-32 um (0: GLONASS channel unknown)."""
    name, channel = _SIGNALS[key >> 8], (key & 255) - 7
    wavelength = (LIGHT_M_PER_S * 1_000_000 << 32) // frequency_hz(name, channel) if channel <= 6 else 0
    carrier = name, name[0], 100 * SYSTEMS.index(name[0]), signal_key(name), wavelength
    if wavelength:
        _carriers[key] = carrier
    return carrier
