"""What is held true of the base. The watch gathers the evidence, and `moves` acts on it."""

from fircar.base.steps import STILL
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position, Prior
    from fircar.base.tags import Lag
    from fircar.gnss.observations import Epoch
    from fircar.streams.station import Station


class Belief:
    def __init__(self, given_um: "Position | None") -> None:
        self.position_um = given_um  # in use
        self.given = bool(given_um)  # by the user, so that announcements do not count
        self.announced: Station | None = None  # the newest that is possible
        self.announcements = self.impossible = 0
        self.station: int | None = None  # the observations' id
        self.earlier: Epoch | None = None  # the epoch that later ones are compared with
        self.noise = 1.0  # its phases' variance, over a good receiver's
        self.drift: Prior = STILL  # the sum of its recent steps
        self.located: Prior | None = None  # where its own ranges put it, from the position in use
        self.misplaced = False  # whether that is too far
        self.range_wait_s = 0  # between two checks of that
        self.lag: Lag | None = None  # of its measurements behind their time tags, once that has been looked for

    def place(self, position_um: "Position | None") -> None:
        self.position_um, self.drift = position_um, STILL
        self.located, self.misplaced, self.range_wait_s = None, False, 0

    def known_lag(self) -> "Lag":
        if self.lag is None:
            from fircar.base.tags import Lag

            self.lag = Lag()
        return self.lag
