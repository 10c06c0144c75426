"""RTCM 1004 and 1012: GPS and GLONASS observations on L1 and L2, from before MSM."""

from fircar.gnss.signals import GLONASS, GPS, LIGHT_M_PER_S, SYSTEMS, frequency_hz, signal_key
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.fields import read_fields, read_payload

if TYPE_CHECKING:
    from collections.abc import Iterator

    from fircar.aliases import Signals
    from fircar.gnss.observations import Epoch
    from fircar.streams.kernels import Locks

    Measurement = tuple[str, int, int, int | None, int, int]  # signal, satellite, code, phase less it, strength, lock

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
_ROLLOVER_CYCLES = const(1500)
_SAME_PHASE_UM = const(60_000)  # of phase minus code in two messages: both round the code to 2 cm
_COMPARE_EVERY = const(32)  # epochs; reading these messages is slow on a board, and needless beside MSM
# Each epoch without MSM adds to a system's credit and each with it takes 1. One lost MSM is not enough to take over.
_ALONE_STEP, _MOST_CREDIT = const(4), const(12)


class Legacy:
    """A system's observations in one epoch come from these messages or from MSM, never from both: the two may be of
    slightly different instants. MSM is preferred, unless it comes less often.
    """

    def __init__(self, locks: "Locks") -> None:
        self._locks = locks
        self._waiting: dict[int, tuple[Epoch, bytearray]] = {}  # by system
        self._credits = {GPS: 0, GLONASS: 0}
        self._epochs_with_msm = {GPS: 0, GLONASS: 0}
        self._last_phases_um: dict[int, int] = {}  # to undo the phase's rollovers
        self._unlike: set[int] = set()  # signals whose phase the sender offsets otherwise than in MSM

    def add(self, payload: bytearray, system: int, epoch: "Epoch") -> None:
        header, size = (_GPS if system == GPS else _GLONASS)[:2]
        if header + size * read_payload(payload[:8], ("", header - 9, "count", 5))["count"] > 8 * len(payload):
            raise ValueError("message too short")
        self._waiting[system] = epoch, payload

    def settle(self, epoch: "Epoch") -> None:
        """For an epoch that has all its messages."""
        for system in [system for system, waiting in self._waiting.items() if waiting[0] is epoch]:
            payload = self._waiting.pop(system)[1]
            names = [name for name in epoch.signals if name[0] == SYSTEMS[system]]
            credit = max(self._credits[system] - 1, 0) if names else self._credits[system] + _ALONE_STEP
            self._credits[system] = min(credit, _MOST_CREDIT)
            self._epochs_with_msm[system] += bool(names)
            if not credit and self._epochs_with_msm[system] % _COMPARE_EVERY != 1:
                continue
            measurements = list(self._measurements(payload, system))
            self._compare(measurements, epoch.signals)
            if not names or credit > _ALONE_STEP:
                for name in names:
                    del epoch.signals[name]
                self._insert(measurements, epoch.signals)

    def _compare(self, measurements: "list[Measurement]", of_msm: "Signals") -> None:
        for name, satellite, _, excess_um, _, _ in measurements:
            other = of_msm[name].get(satellite) if name in of_msm else None
            if other and other[1] is not None and excess_um is not None and abs(other[1] - excess_um) > _SAME_PHASE_UM:
                self._unlike.add(signal_key(name) + satellite)

    def _insert(self, measurements: "list[Measurement]", signals: "Signals") -> None:
        for name, satellite, code_um, excess_um, strength, lock_ms in measurements:
            key = signal_key(name) + satellite
            arc = self._locks.arc(key, lock_ms, 0)
            observation = code_um, excess_um, strength, ~arc if key in self._unlike else arc, False
            signals.setdefault(name, {})[satellite] = observation

    def _measurements(self, payload: bytearray, system: int) -> "Iterator[Measurement]":
        header, size, layout, span_um, first_names, second_names = _GPS if system == GPS else _GLONASS
        bits, length = int.from_bytes(payload, "big"), 8 * len(payload) - header
        for index in range(1, (bits >> length + 4 & 31) + 1):
            fields = read_fields(bits >> length - index * size & (1 << size) - 1, size, layout)
            channel = fields.get("slot", 7) - 7
            if not 0 < fields["number"] <= 32 or channel > 6 or not fields["spans"]:  # higher numbers are SBAS
                continue
            satellite = 100 * system + fields["number"]
            first_code_um = fields["spans"] * span_um + 20_000 * fields["code"]
            for names, band, code in ((first_names, "1", 0), (second_names, "2", fields["code2"])):
                name, phase, excess_um = names[fields["kind" + band]], fields["phase" + band], None
                if code == _NO_CODE:
                    continue
                if phase != _NO_PHASE:
                    key = signal_key(name) + satellite
                    phase_um = _unroll_um(500 * phase, self._last_phases_um.get(key), frequency_hz(name, channel))
                    self._last_phases_um[key], excess_um = phase_um, phase_um - 20_000 * code
                strength, lock_ms = fields["strength" + band] + 2 >> 2, _lock_ms(fields["lock" + band])
                yield name, satellite, first_code_um + 20_000 * code, excess_um, strength, lock_ms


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
