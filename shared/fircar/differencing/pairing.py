"""Which of the rover's signals is differenced with which of the base's.

Satellites are differenced only with others that use the same pairs, so the phase shifts between tracking codes cancel.
"""

from fircar.gnss.signals import frequency_hz
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.aliases import Observation, Pair, Signals

# Among bands with as many satellites, the earlier wins: its wavelength tells more integers apart from L1's.
_BAND_ORDER = "276581"
_UPPER_BAND_HZ = 1_500_000_000
_LOYALTY = 1.3  # a change costs every held integer on the band, so another pair must be this much better


def choose_pairs(
    letter: str, rover: "Signals", base: "Signals", current: "Sequence[Pair | None]"
) -> "list[Pair | None]":
    """For one system: the best pair in the upper band, the best in two different lower bands, and for each of the
    first two a pair for the satellites that the base gives another signal."""
    ranked, offered = [], [theirs for theirs in base if theirs.startswith(letter)]
    for ours in rover:
        if ours.startswith(letter) and frequency_hz(ours):
            band_name = ours[:2]
            for theirs in offered:
                merit = _shared(rover[ours], base[theirs]) if theirs.startswith(band_name) else 0
                if merit:
                    merit *= _LOYALTY if (ours, theirs) in current[:2] else 1
                    ranked.append((-merit - 0.5 * (ours == theirs), _BAND_ORDER.index(ours[1]), ours, theirs))
    pairs: list[Pair | None] = [None] * 5
    ranked.sort()
    for _, _, ours, theirs in ranked:
        if frequency_hz(ours) > _UPPER_BAND_HZ:
            pairs[0] = pairs[0] or (ours, theirs)
        elif pairs[1] is None:
            pairs[1] = ours, theirs
        elif pairs[1][0][1] != ours[1]:
            pairs[2] = pairs[2] or (ours, theirs)
    for band, usual in enumerate(pairs[:2]):
        for _, _, ours, theirs in ranked if usual else ():
            if usual and not pairs[3 + band] and theirs != usual[1] and theirs[1] == usual[1][1]:
                others = [one for one in base[theirs] if one not in base[usual[1]] and one in rover[ours]]
                pairs[3 + band] = (ours, theirs) if len(others) > 1 else None
    return pairs


def _shared(ours: "dict[int, Observation]", theirs: "dict[int, Observation]") -> float:
    """Satellites that both ends track; one without phase counts for little."""
    eighths = 0
    for satellite in ours:
        if satellite in theirs:
            eighths += 1 if ours[satellite][1] is None or theirs[satellite][1] is None else 8
    return eighths / 8
