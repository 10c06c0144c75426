"""GSA and GSV for map programs' sky plots, every few seconds: they are twice as long as an epoch's other sentences."""

from fircar.gnss.observations import Epoch
from fircar.output.nmea_sky import NO_SKY, sky_sentences, strengths_of
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.rover import Rover
    from fircar.solution import Solution
    from fircar.streams.aliases import Item


class SkyReport:
    def __init__(self, rover: "Rover") -> None:
        self.due = False
        self._rover = rover
        self._strengths_dbhz: dict[int, int] | None = None
        self._to_rover, rover.receiver.deliver = rover.receiver.deliver, self._see

    def sentences(self, solution: "Solution | None") -> bytes:
        """For the first epoch that came after `due` was set, else b""."""
        strengths_dbhz, self._strengths_dbhz = self._strengths_dbhz, None
        if strengths_dbhz is None:
            return b""
        self.due = False
        return sky_sentences(self._rover.engine.sky_view(), solution, strengths_dbhz) if solution else NO_SKY

    def _see(self, item: "Item") -> None:
        if self.due and isinstance(item, Epoch):
            self._strengths_dbhz = strengths_of(item)
        self._to_rover(item)
