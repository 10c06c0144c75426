"""One receiver's measurements at one instant.

An observation is a plain tuple, because a board holds some hundreds of them:

    code_um               pseudorange in micrometres
    phase_minus_code_um   carrier phase as a length, less the pseudorange; None without usable phase
    strength_dbhz         carrier to noise density, whole dB-Hz; 0 when unknown
    arc                   changes whenever the phase may have slipped since the signal was last reported
    half_cycle            True while the phase may be off by half a cycle

Slips are told by a changed `arc` instead of a flag, so that epochs can be skipped without losing one.
"""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Observation


class Epoch:
    """Observations by signal and satellite, such as `signals["G1C"][5]`, at the receiver's own time tag."""

    antenna = ""  # its type and radome, where the data names them
    # Systems that came with this epoch under another time tag, each as an epoch of its own: see orbits.tag_check.
    doubted: "list[Epoch] | None" = None

    def __init__(self, time_ns: int, station: int = 0) -> None:
        self.time_ns = time_ns
        self.station = station
        self.signals: dict[str, dict[int, Observation]] = {}
        # The kind of receiver where the data names it, else "". Some biases cancel only between like receivers.
        self.receiver = ""
        # GLONASS code-phase biases by band ("R1", "R2") still to be added to the phase; None when not announced.
        self.glonass_biases_um: dict[str, int] | None = None
