"""Brings a link's carriers up to date with both ends' observations."""

from fircar.differencing.links import Carrier
from fircar.gnss.signals import BEIDOU, LIGHT_M_PER_S, SYSTEMS, frequency_hz, is_geostationary
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.aliases import Observation, Pair
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch

_DIVERGENCE_LIMIT_UM = const(200_000_000)  # of phase from code within an arc; it keeps the floats small


def observe_link(
    link: "Link",
    pairs: "Sequence[Pair | None]",
    bands: "Sequence[tuple[Observation, Observation] | None]",
    rover: "Epoch",
    base: "Epoch",
) -> None:
    if link.system == BEIDOU and is_geostationary(link.satellite):  # makers disagree on their signal's sign
        link.suspect = not rover.receiver == base.receiver != ""
    if pairs[3] or pairs[4] or link.on_other_pairs:
        pairs, bands = list(pairs), list(bands)
        other = _take_other_pairs(link.satellite, pairs, bands, rover, base)
        if other != link.on_other_pairs:
            link.on_other_pairs, link.carriers = other, [None, None]
        link.group = link.system + len(SYSTEMS) * other
    for band in 0, 1:
        pair, ends, before = pairs[band], bands[band], link.carriers[band]
        carrier = observe(link, before, pair, ends[0], ends[1]) if pair and ends else None
        if carrier is not before:
            link.carriers[band], link.weighed = carrier, False


def _take_other_pairs(
    satellite: int,
    pairs: "list[Pair | None]",
    bands: "list[tuple[Observation, Observation] | None]",
    rover: "Epoch",
    base: "Epoch",
) -> bool:
    """Where the base gives this satellite another signal than the rest. Returns whether it does."""
    taken = False
    for band in range(2):
        usual, other = pairs[band], pairs[3 + band]
        if usual and other and satellite not in base.signals.get(usual[1], ()):
            ours, theirs = rover.signals.get(other[0], {}).get(satellite), base.signals.get(other[1], {}).get(satellite)
            if theirs:
                pairs[band], bands[band], taken = other, (ours, theirs) if ours else None, True
    return taken


def observe(link: "Link", carrier: Carrier | None, pair: "Pair", ours: "Observation", theirs: "Observation") -> Carrier:
    """Brings a carrier up to date, or replaces it after a slip that a receiver reported."""
    code_um, excess_um, strength, arc, doubt = ours
    base_code_um, base_excess_um, base_strength, base_arc, base_doubt = theirs
    arcs = (arc & 0x3FFF) << 15 | (base_arc & 0x3FFF) << 1 | (doubt or base_doubt)
    if carrier is None or carrier.arcs != arcs or carrier.pair != pair:
        carrier = Carrier(pair, LIGHT_M_PER_S / frequency_hz(pair[0], link.channel), arcs)
    code_m = (code_um - base_code_um - link.model_um) * 1e-6
    if excess_um is None or base_excess_um is None:
        carrier.has_phase = carrier.fixable = False
    else:
        excess_um -= base_excess_um
        left_um = _DIVERGENCE_LIMIT_UM if carrier.offset_um is None else excess_um - carrier.offset_um
        if not -_DIVERGENCE_LIMIT_UM < left_um < _DIVERGENCE_LIMIT_UM:
            carrier = Carrier(pair, carrier.wavelength_m, arcs)
            hertz, light_um_per_s = frequency_hz(pair[0], link.channel), LIGHT_M_PER_S * 1000000
            carrier.offset_um = (excess_um * hertz + light_um_per_s // 2) // light_um_per_s * light_um_per_s // hertz
            left_um = excess_um - carrier.offset_um
        carrier.has_phase, carrier.fixable, carrier.phase_m = True, not arcs & 1, code_m + left_um * 1e-6
        if link.ionosphere_m_per_s:
            carrier.phase_m += link.ionosphere_m_per_s * link.age_s * carrier.dispersion
    carrier.code_m = code_m
    if not -2 < strength - carrier.rover_dbhz < 2 or not -2 < base_strength - carrier.base_dbhz < 2:
        carrier.rover_dbhz, carrier.base_dbhz, link.weighed = strength, base_strength, False
    return carrier
