"""How noisy a signal is, from its elevation and its strength at both ends.

An obstruction shows as a signal that is weaker at one end than the two antennas and receivers explain. The
coefficients are the likeliest for code and phase residuals at known positions, on nine pairs of real receivers.
"""

import math

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.differencing.links import Carrier, Link

_LOW, _WEAK, _SHADED = 0.7, 0.07, 0.6
_STRONG_DBHZ = const(42)
_DEEPEST_DB = const(24)
_POWER_RATIOS = [10 ** (0.1 * decibels) for decibels in range(_DEEPEST_DB + 1)]
_RISE_DB_PER_S = 0.05  # the usual gap follows a long obstruction only slowly
_SHADED_DB, _CLEARING_S = const(6), const(20)
_OUTLIERS, _OBSTRUCTED_OUTLIERS = 0.0007, 0.02  # for each unit of noise: under open sky, and with all signals shaded


class Strengths:
    def __init__(self) -> None:
        self.obstruction = 0.0  # the share of signals that are shaded or have lost their phase, lately
        self._usual_db: dict[int, float] = {}  # by group and band: base less rover, on a clear line of sight

    def review(self, links: "list[Link]", since_s: float) -> None:
        gaps: dict[int, list[int]] = {}
        shaded = count = 0
        for link in links:
            for band, carrier in enumerate(link.carriers):
                if carrier:
                    if carrier.has_phase:
                        gaps.setdefault(2 * link.group + band, []).append(_gap_db(link, band, carrier))
                    shaded, count = shaded + (not carrier.has_phase), count + 1
        for key, gaps_db in gaps.items():
            clear_db = sorted(gaps_db)[len(gaps_db) // 4]
            usual_db = self._usual_db.get(key, clear_db)
            usual_db = self._usual_db[key] = usual_db + min(_RISE_DB_PER_S * since_s, 0.5 * (clear_db - usual_db))
            shaded += len([1 for gap_db in gaps_db if gap_db >= usual_db + _SHADED_DB])
        self.obstruction = max(shaded / max(1, count), self.obstruction * _CLEARING_S / (_CLEARING_S + since_s))

    def outlier_chance(self, link: "Link") -> float:
        carrier = link.carriers[0] or link.carriers[1]
        if link.suspect or carrier is None:
            return 0.5
        return min(0.5, (_OUTLIERS + _OBSTRUCTED_OUTLIERS * self.obstruction) * carrier.noise * link.roughness)

    def noise(self, link: "Link", band: int, carrier: "Carrier") -> float:
        """Variance relative to a strong signal at the zenith."""
        noise = 1 - _LOW + _LOW / (link.sin_elevation * link.sin_elevation + 0.01)
        if not carrier.rover_dbhz:
            return noise
        lack_db = _STRONG_DBHZ - min(carrier.rover_dbhz, carrier.base_dbhz or _STRONG_DBHZ)
        shade_db = round(_gap_db(link, band, carrier) - self._usual_db.get(2 * link.group + band, 0))
        shade: float = _POWER_RATIOS[min(_DEEPEST_DB, shade_db if shade_db >= 0 else max(0, -shade_db - 3))]
        return (
            noise + _WEAK * _POWER_RATIOS[max(0, min(_DEEPEST_DB, lack_db))] + _SHADED * (shade * math.sqrt(shade) - 1)
        )


def _gap_db(link: "Link", band: int, carrier: "Carrier") -> int:
    """A base that gives no strengths is taken to have a typical antenna's. On the lower band there is no typical."""
    base_dbhz = carrier.base_dbhz or (0 if band else round(35 + 16 * link.sin_elevation))
    return base_dbhz - carrier.rover_dbhz if base_dbhz and carrier.rover_dbhz else 0
