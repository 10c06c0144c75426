"""What is held true of the base. The watch gathers the evidence, and `moves` acts on it."""

from fircar.base.steps import STILL
from fircar.linalg import add3, blend3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position, Prior
    from fircar.base.tags import Lag
    from fircar.gnss.observations import Epoch
    from fircar.streams.station import Station

OUTAGE_S = const(20)  # over a longer silence, phases may miss a move of some decimetres
LASTING = const(2)  # how much more the errors of steps add up than independent ones would
_ORBITS_PREVAIL_S = const(60)  # over longer times they add up faster still
_NOISE_PREVAILS_S = const(3)  # in shorter steps, and one step's noise is undone by the next


class Belief:
    def __init__(self, given_um: "Position | None") -> None:
        self.position_um = given_um  # in use
        self.given = bool(given_um)  # by the user, so that announcements do not count
        self.announced: Station | None = None  # the newest that is possible
        self.announcements = self.impossible = 0
        self.regular = False  # whether the next can be counted on
        self.station: int | None = None  # the observations' id
        self.earlier: Epoch | None = None  # the epoch that later ones are compared with
        self.noise = 1.0  # its phases' variance, over a good receiver's
        self.blur_m2 = 0.0  # of the last step: a base that is not at its position seems to creep, as the sky turns
        self.drift: Prior = STILL  # the sum of its recent steps
        self.trail: Prior = STILL  # and of all since it last announced the position in use,
        self.trail_s = 0.0  # which is so long ago
        self.located: Prior | None = None  # where its own ranges put it, from the position in use
        self.misplaced = False  # whether that is too far
        self.doubts = 0  # how many checks running have found it further than ranges usually err
        self.range_wait_s = 0  # between two checks of that
        self.lag: Lag | None = None  # of its measurements behind their time tags, once that has been looked for

    def place(self, position_um: "Position | None") -> None:
        self.position_um, self.drift = position_um, STILL
        self.start_trail(STILL)
        self.located, self.misplaced, self.doubts, self.range_wait_s = None, False, 0, 0

    def start_trail(self, trail: "Prior") -> None:
        self.trail, self.trail_s = trail, 0.0

    def extend_trail(self, step: "Prior", span_s: float) -> None:
        adding = span_s / (span_s + _NOISE_PREVAILS_S) if self.trail_s else 1.0
        self.trail_s += span_s
        lasting = adding * (LASTING + self.trail_s / _ORBITS_PREVAIL_S)
        self.trail = add3(self.trail[0], step[0]), blend3(self.trail[1], 1.0, step[1], lasting)

    def known_lag(self) -> "Lag":
        if self.lag is None:
            from fircar.base.tags import Lag

            self.lag = Lag()
        return self.lag
