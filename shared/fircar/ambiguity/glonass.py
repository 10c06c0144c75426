"""GLONASS has a wavelength per satellite, so a delay between code and phase in either receiver spoils its integers.

Like receivers cancel that delay. Others may state it, but converters write zeros when they know none. So the delay is
measured at the positions that the other systems give, and until it is known GLONASS only follows them.
"""

import math

from fircar.gnss.signals import GLONASS
from fircar.linalg import dot3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch

_UNLIKE_CODE = 4.0  # unlike receivers' code also differs from channel to channel
_WIDEST_M, _SPACING_M = 160, 4  # makers' delays lie within 100 m of each other; 2 m is 5 mm over the channels
_SHARPEST = 8.0  # per square radian: no phase is trusted to better than a centimetre, in case it is an outlier
_NEW_S = 15  # measurements further apart than this count in full
_STATED_ODDS, _FOUND_ODDS = 5.0, 9.0  # over chance; a delay that had to be looked for needs more


class Glonass:
    def __init__(self, alone: bool) -> None:
        self._alone = alone  # with no other system to check them, stated delays must be believed
        self._stated: tuple[object, ...] = ()
        self._extra_m: int | None = None  # beyond what is stated, once it is known
        self._evidence: dict[int, float] = {}  # the odds so far of each such delay
        self._now_ns = self._measured_ns = 0

    def align(self, links: "list[Link]", rover: "Epoch", base: "Epoch") -> None:
        ours, theirs = rover.glonass_biases_um or {}, base.glonass_biases_um or {}
        like, stated = rover.receiver == base.receiver != "", (ours, theirs, rover.receiver, base.receiver)
        if stated != self._stated:
            self._restart(links if self._stated and stated[:2] != self._stated[:2] else [])
            self._stated, self._extra_m = stated, 0 if like or (self._alone and ours and theirs) else None
            self._evidence = {delay_m: 0.0 for delay_m in range(-_WIDEST_M, _WIDEST_M, _SPACING_M)}
        self._now_ns = rover.time_ns
        for link in links:
            if link.system == GLONASS:
                link.suspect, link.code_excess = self._extra_m is None, 1.0 if like else _UNLIKE_CODE
                for carrier in link.carriers:
                    if carrier:
                        band = carrier.pair[0][:2]
                        stated_um = 0 if like and not (ours and theirs) else ours.get(band, 0) - theirs.get(band, 0)
                        # Less its whole cycles, so that the integers stay as small as the other systems'.
                        cycles = (stated_um * 1e-6 + (self._extra_m or 0)) / carrier.wavelength_m
                        carrier.phase_m += (cycles - round(cycles)) * carrier.wavelength_m

    def measure(self, links: "list[Link]", position: "Vector", probability: float) -> None:
        """At a position that other systems' integers give, and that is right with this probability."""
        links = [link for link in links if link.system == GLONASS and link.suspect]
        novelty = min(1.0, abs(self._now_ns - self._measured_ns) * 1e-9 / _NEW_S)
        if len(links) < 3 or novelty < 0.2:
            return
        bands, doubt = [_angles(links, band, position) for band in range(2)], max(0.01, 1 - probability)
        self._measured_ns = self._now_ns
        for delay_m, before in self._evidence.items():
            odds = math.log(probability * math.exp(max(-30.0, min(30.0, _odds(bands, delay_m)))) + doubt)
            self._evidence[delay_m] = max(0.0, before + novelty * odds)
        odds, extra_m = max([(odds, delay_m) for delay_m, odds in self._evidence.items()])
        if self._evidence[0] > max(_STATED_ODDS, odds - 2):
            self._extra_m = 0
        elif odds > _FOUND_ODDS:
            self._extra_m = extra_m
            self._restart(links)

    def _restart(self, links: "list[Link]") -> None:
        for link in links:
            if link.system == GLONASS:
                link.roughness = 1.0
                link.restart()


def _angles(links: "list[Link]", band: int, position: "Vector") -> "list[Vector]":
    """Each phase's residual in radians, its radians for a metre of delay beyond the band's centre, and its weight."""
    found = []
    for link in links:
        carrier = link.fixable()[band]
        if carrier:
            per_m = 2 * math.pi / carrier.wavelength_m
            weight = link.roughness / (link.covariance[2 * band] * per_m * per_m)
            if weight > 1:
                angle = (carrier.phase_m - dot3(link.slope, position)) * per_m
                found.append((angle, per_m * link.channel / (2848 + link.channel), min(_SHARPEST, weight)))
    return found


def _odds(bands: "list[list[Vector]]", delay_m: int) -> float:
    """That the phases cohere with this delay, as von Mises errors about each band's own clock."""
    odds = 0.0
    for angles in bands:
        x = y = total = 0.0
        for angle, per_m, weight in angles:
            angle += per_m * delay_m
            x, y, total = x + weight * math.cos(angle), y + weight * math.sin(angle), total + weight
            odds += 0.5 * math.log(2 * math.pi * weight)
        if angles:
            odds += math.sqrt(x * x + y * y) - total - 0.5 * math.log(2 * math.pi * total)
    return odds
