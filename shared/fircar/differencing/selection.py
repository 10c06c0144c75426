"""Which signals and satellites to use: all that help, or the most useful where a board cannot afford them all."""

import math

from fircar.differencing.pairing import choose_pairs
from fircar.gnss.signals import SYSTEMS
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FEW_SATELLITES, NO_COMMON_BAND, NO_EPHEMERIS

if TYPE_CHECKING:
    from fircar.aliases import Pair, Tables
    from fircar.gnss.observations import Epoch
    from fircar.orbits.sky import Sky
    from fircar.settings import Settings

_PAIRING_INTERVAL_S = const(10)
_SURVEY_INTERVAL_S = const(120)  # how often everything is wanted again, in case something better has appeared
# High satellites are the cleanest, but alone they leave the height weak. A layer's turn comes once in so many.
_LAYER_SINES, _TURNS = (0.8, 0.55, 0.33), (2, 3, 4, 20)
_BUSY_TRACKS = const(2)
_SPARES = const(2)  # satellites still decoded beyond the cap, to step in at once


class Selection:
    """`unwanted` holds the satellites and signal names that a decoder may skip. It is empty unless the cap binds."""

    def __init__(self, settings: "Settings", unwanted: "set[int | str]") -> None:
        self.pairs: dict[int, list[Pair | None]] = {}
        self.reason = ""  # why there may be too few satellites
        self.tracked_only = False  # whether satellites without a track are left out
        self.hurried = False  # see Engine
        self.busy = False  # whether it is, or the cap binds and new tracks have taken much of this epoch
        self.settings = settings
        self._unwanted = unwanted
        self._ranked: list[int] = []
        self._paired_s = self._surveyed_s = self._allowed_s = self._allowance = 0

    def tables(self, second: int, rover: "Epoch", bases: "dict[int, Epoch]") -> "dict[int, Tables]":
        """The rover's and the base's observations on the upper and the lower band, for each system they share."""
        due = abs(second - self._paired_s) >= _PAIRING_INTERVAL_S
        if due:
            self._paired_s = second
        found = {}
        for system, base in bases.items():
            pairs = self.pairs.get(system, [None, None])
            if due or not (pairs[0] and pairs[1]):
                pairs = self.pairs[system] = choose_pairs(SYSTEMS[system], rover.signals, base.signals, pairs)
            if pairs[0] or pairs[1]:
                found[system] = [
                    (rover.signals.get(pair[0], {}), base.signals.get(pair[1], {})) if pair else ({}, {})
                    for pair in pairs[:2]
                ]
        self.reason = FEW_SATELLITES if found else NO_COMMON_BAND
        return found

    def satellites(self, sky: "Sky", tables: "dict[int, Tables]") -> list[int]:
        """Those to use, in order of number. Where there are plenty, they are ranked only now and then."""
        most = self.settings.max_satellites
        if len(self._ranked) <= most or self._paired_s == sky.second:
            self._ranked = self._rank(sky, tables, self._ranked[:most])
        # Starting a track is slow, so after a cold start or a long gap the best half go first.
        allowance = max(8, most // 2 + 1)
        if self._allowed_s != sky.second:
            self._allowed_s, self._allowance = sky.second, allowance
        chosen = []
        for satellite in self._ranked[:most]:
            starts = not sky.is_tracked(satellite)
            self._allowance -= starts
            if self._allowance >= 0 or not starts:
                chosen.append(satellite)
        self.busy = self.hurried or (len(self._ranked) > most and self._allowance < allowance - _BUSY_TRACKS)
        return sorted(chosen)

    def _rank(self, sky: "Sky", tables: "dict[int, Tables]", in_use: list[int]) -> list[int]:
        """Those above the mask, best first: two phases before one, then in turn a high, a middle and a low one."""
        # From the Earth's centre there is no horizon.
        lowest = math.sin(math.radians(self.settings.elevation_mask_deg)) if sky.site.height_m > -1e5 else -1.0
        sines = {}
        for bands in tables.values():
            for satellite in {one for ours, theirs in bands for one in ours if one in theirs}:
                if not self.tracked_only or sky.is_tracked(satellite):
                    sine = sky.sin_elevation(satellite)
                    if sine is None:
                        self.reason = NO_EPHEMERIS
                    elif sine >= lowest:
                        sines[satellite] = sine
        if len(sines) <= self.settings.max_satellites and all(map(sky.is_tracked, sines)):
            return list(sines)  # all are used at once, so the order does not matter
        found = [(-_phases(tables[one // 100], one), one not in in_use, -sine, one) for one, sine in sines.items()]
        turns, ranked = [0] * len(_TURNS), []
        for lack, _, depth, satellite in sorted(found):
            layer = len([edge for edge in _LAYER_SINES if -depth < edge])
            turns[layer] += _TURNS[layer]
            ranked.append((lack, turns[layer], depth, satellite))
        return _without_loners([entry[3] for entry in sorted(ranked)], self.settings.max_satellites)

    def narrow(self, second: int, rover: "Epoch", bases: "dict[int, Epoch]") -> None:
        """Brings `unwanted` up to date."""
        most, unwanted, ranked = self.settings.max_satellites, self._unwanted, self._ranked
        if unwanted and (len(ranked) < most or abs(second - self._surveyed_s) >= _SURVEY_INTERVAL_S):
            unwanted.clear()
            self._ranked = ranked[:most]
        elif len(ranked) > most and not unwanted:
            self._surveyed_s, third = second, self.settings.third_band
            for epoch in [rover] + list(bases.values()):
                for signal, observations in epoch.signals.items():
                    pairs = self.pairs.get(SYSTEMS.find(signal[0]))
                    used = [pair for index, pair in enumerate(pairs or ()) if pair and (third or index != 2)]
                    if pairs and pairs[0] and pairs[1] and not any([signal in pair for pair in used]):
                        unwanted.add(signal)
                    unwanted.update(observations)
            unwanted.difference_update(ranked[: most + _SPARES])


def _phases(bands: "Tables", satellite: int) -> int:
    """On how many bands the rover has a phase, and the base the satellite."""
    return sum([satellite in ours and satellite in theirs and ours[satellite][1] is not None for ours, theirs in bands])


def _without_loners(ranked: list[int], most: int) -> list[int]:
    """A satellite alone in its system only finds that system's clock, so where places are short it goes last."""
    for system in range(len(SYSTEMS) - 1, -1, -1) if len(ranked) > most else ():
        if len([satellite for satellite in ranked[:most] if satellite // 100 == system]) == 1:
            last = [satellite for satellite in ranked if satellite // 100 == system]
            ranked = [satellite for satellite in ranked if satellite not in last] + last
    return ranked
