"""RTCM 1004 and 1012: GPS and GLONASS observations on L1 and L2, from before MSM."""

from fircar.gnss.signals import GPS, LIGHT_M_PER_S, frequency_hz
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.fields import read_fields

if TYPE_CHECKING:
    from fircar.aliases import Observation
    from fircar.gnss.observations import Epoch
    from fircar.streams.kernels import Locks

# fmt: off
_L2 = ("strength1", 8, "kind2", 2, "code2", -14, "phase2", -20, "lock2", 7, "strength2", 8)
# Bits in the header and in each satellite; its fields; the span of its code in um; the signals of each band.
_GPS = (64, 125, ("number", 6, "kind1", 1, "code", 24, "phase1", -20, "lock1", 7, "spans", 8) + _L2,
        299792458000, ("G1C", "G1P"), ("G2X", "G2P", "G2D", "G2W"))
_GLONASS = (61, 130, ("number", 6, "kind1", 1, "slot", 5, "code", 25, "phase1", -20, "lock1", 7, "spans", 7) + _L2,
            599584916000, ("R1C", "R1P"), ("R2C", "R2P", "R2P", "R2P"))
# fmt: on
_NO_CODE = const(-0x2000)
_NO_PHASE = const(-0x80000)
_FIRST_LOCK_KEY = const(1 << 15)  # above MSM's
_ROLLOVER_CYCLES = const(1500)


def decode(payload: bytearray, system: int, epoch: "Epoch", locks: "Locks", last_phases_um: dict[int, int]) -> None:
    """Add a message's observations. `last_phases_um` is kept between calls, to undo the phase's rollovers."""
    header, size, layout, span_um, first_names, second_names = _GPS if system == GPS else _GLONASS
    bits, length = int.from_bytes(payload, "big"), 8 * len(payload) - header
    count = bits >> length + 4 & 31
    if count * size > length:
        raise ValueError("message too short")
    tables: dict[str, dict[int, Observation]] = {}
    for index in range(1, count + 1):
        fields = read_fields(bits >> length - index * size & (1 << size) - 1, size, layout)
        channel = fields.get("slot", 7) - 7
        if not 0 < fields["number"] <= 32 or channel > 6 or not fields["spans"]:  # higher numbers are SBAS
            continue
        satellite = 100 * system + fields["number"]
        first_code_um = fields["spans"] * span_um + 20_000 * fields["code"]
        bands = (
            (first_names, fields["kind1"], 0, fields["phase1"], fields["lock1"], fields["strength1"]),
            (second_names, fields["kind2"], fields["code2"], fields["phase2"], fields["lock2"], fields["strength2"]),
        )
        for names, kind, code, phase, lock, strength in bands:
            if code == _NO_CODE:
                continue
            key = _FIRST_LOCK_KEY + (kind + len(names) << 9) + satellite
            phase_minus_code_um = None
            if phase != _NO_PHASE:
                phase_um = _unroll_um(500 * phase, last_phases_um.get(key), frequency_hz(names[kind], channel))
                last_phases_um[key] = phase_um
                phase_minus_code_um = phase_um - 20_000 * code
            arc = locks.arc(key, _lock_ms(lock), 0)
            observation = (first_code_um + 20_000 * code, phase_minus_code_um, strength + 2 >> 2, arc, False)
            tables.setdefault(names[kind], {})[satellite] = observation
    epoch.signals.update(tables)


def _unroll_um(phase_um: int, last_um: int | None, hertz: int) -> int:
    """The sender keeps phase minus code within its field by steps of 1500 cycles."""
    if last_um is None or abs(last_um - phase_um) < 100_000_000:
        return phase_um
    step = _ROLLOVER_CYCLES * LIGHT_M_PER_S * 1_000_000
    return phase_um + ((last_um - phase_um) * hertz + step // 2) // step * step // hertz


def _lock_ms(indicator: int) -> int:
    """The scale's step doubles after every 24 values."""
    doublings, steps = divmod(indicator, 24)
    return 1000 * min((24 + steps << doublings) - 24, 937)
