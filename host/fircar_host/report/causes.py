"""Why a run was not fixed throughout: each likely cause in words, with what to do about it.

Each rule gives a weight from 0 to 1, roughly how much of the missing fixes such a thing explains. They only order
the causes; the figures in the words are what a reader should go by.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fircar.doors.engine import (
    FIXED,
    NO_BASE_POSITION,
    NO_CORRECTIONS,
    NO_EPHEMERIS,
    OLD_CORRECTIONS,
    SINGLE,
    WRONG_BASE_POSITION,
    Settings,
)
from fircar.doors.gnss import SYSTEMS
from fircar_host.common.wording import duration_text
from fircar_host.report.evidence import Evidence
from fircar_host.report.reception import CLEAR_DEG, HIGH_DEG, Reception
from fircar_host.survey.track import Track

GOOD_SHARE = 0.98  # with this much fixed there is nothing to explain
_COMBINE = " Replay with --combined."
_LEAST_WEIGHT, _LEAST_SHARE = 0.15, 0.3  # the second of the greatest weight
_ENOUGH_SATELLITES = 12
_FULL_STRENGTH_DBHZ = 45
_USUAL_BREAKS_PER_HOUR = 3


class Cause(NamedTuple):
    weight: float
    title: str
    finding: str
    advice: str


def likely_causes(track: Track, evidence: Evidence | None, left_out: int = 0, combined: bool = False) -> list[Cause]:
    """The likeliest first. `left_out` counts the satellites at both ends in the systems that were turned off."""
    if not len(track.time_s) or track.having(FIXED).mean() >= GOOD_SHARE:
        return []
    if evidence and not evidence.base.first_ns:
        return [Cause(1, "No base", "Without corrections, positions are good to some metres.", "Give --base.")]
    causes = [*_base_gaps(track, evidence), *_missing_input(track), *_far_base(track), *_short_recording(track)]
    if evidence and evidence.shortage.epochs:
        causes += [*_own_settings(evidence, left_out), *(() if left_out else _few_signals(evidence))]
        for end in ("rover", "base"):
            causes += _site(end, evidence)
    elif not evidence:
        causes += _few_satellites(track)
    least = max(_LEAST_WEIGHT, *(_LEAST_SHARE * cause.weight for cause in causes))
    likely = sorted((cause for cause in causes if cause.weight >= least), key=lambda cause: -cause.weight)
    given = _COMBINE if combined else ""
    return [cause._replace(advice=cause.advice.removesuffix(given)) for cause in likely or [_no_clear_cause(track)]]


def _no_clear_cause(track: Track) -> Cause:
    _, reason = track.outcomes[np.bincount(track.outcome[~track.having(FIXED)]).argmax()]
    finding = f"The engine's commonest reason was: {reason}." if reason else "The input gives no reasons."
    return Cause(0, "No one cause stands out", finding, "The plots show when the fix was lost." + _COMBINE)


def _ramp(value: float, harmless: float, ruinous: float) -> float:
    return min(max((value - harmless) / (ruinous - harmless), 0.0), 1.0)


def _share_of_unfixed(track: Track, *reasons: str) -> tuple[int, float]:
    indices = [index for index, (fixed, words) in enumerate(track.outcomes) if not fixed and words in reasons]
    count = int(np.isin(track.outcome, indices).sum())
    return count, count / int((~track.having(FIXED)).sum())


def _base_gaps(track: Track, evidence: Evidence | None) -> Iterator[Cause]:
    count, share = _share_of_unfixed(track, NO_CORRECTIONS, OLD_CORRECTIONS)
    if not any(words for _, words in track.outcomes):  # a .pos file gives no reasons
        count = int(track.having(SINGLE).sum())
        share = count / int((~track.having(FIXED)).sum())
    finding = f"{count:,} epochs had no corrections."
    interval_s = evidence.base.interval_s if evidence else 0
    if evidence and evidence.settings.max_age_s < interval_s - evidence.rover.interval_s:
        finding += f" The base has an epoch every {interval_s:g} s, and --max-age is {evidence.settings.max_age_s:g}."
        yield Cause(share, "Your --max-age", finding, "Raise it to the base's interval, or fetch faster base data.")
    else:
        advice = "Fetch base data that covers the rover's whole time; in the field, check the radio or the network."
        yield Cause(share, "Gaps in the base's data", finding, advice)
    ages_s = track.age_s[track.located & ~track.having(FIXED) & ~track.having(SINGLE)]
    if len(ages_s) and (age_s := float(np.median(np.abs(ages_s)))):
        finding = f"The corrections were typically {age_s:.0f} s old at the float epochs."
        advice = "Fetch the base's data at 1 s." + _COMBINE
        yield Cause(0.5 * (1 - share) * _ramp(age_s, 3, 20), "A slow base", finding, advice)


def _missing_input(track: Track) -> Iterator[Cause]:
    count, share = _share_of_unfixed(track, NO_EPHEMERIS)
    advice = "Give --nav a file for the whole day and all systems."
    yield Cause(share, "Missing orbits", f"{count:,} epochs had too few ephemerides.", advice)
    count, share = _share_of_unfixed(track, NO_BASE_POSITION, WRONG_BASE_POSITION)
    finding = f"At {count:,} epochs the base's position was unknown, or did not fit its own ranges."
    yield Cause(share, "The base's position", finding, "Give the right one with --base-xyz or --base-llh.")


def _far_base(track: Track) -> Iterator[Cause]:
    if np.isfinite(track.distance_m).any():
        distance_km = float(np.nanmedian(track.distance_m)) / 1000
        finding = f"The base is {distance_km:.0f} km away. Beyond 10 km, the atmosphere differs between the two ends."
        advice = "Use a nearer base or a network's virtual one." + _COMBINE
        yield Cause(0.8 * _ramp(distance_km, 5, 45), "A far base", finding, advice)


def _short_recording(track: Track) -> Iterator[Cause]:
    span_s = float(track.time_s[-1] - track.time_s[0])
    finding, advice = f"It lasts {duration_text(span_s)}.", "Record for some minutes, starting under an open sky."
    yield Cause(0.4 * _ramp(span_s, 90, 10), "A short recording", finding, advice)


def _few_satellites(track: Track) -> Iterator[Cause]:
    if len(counts := track.satellites[track.located & ~track.having(FIXED)]) and (count := float(np.median(counts))):
        finding = f"The epochs without a fix typically used {count:.0f}."
        advice = "Replay the raw data with --report, which tells an obstructed sky from missing signals."
        yield Cause(_ramp(count, _ENOUGH_SATELLITES, 4), "Few satellites", finding, advice)


def _own_settings(evidence: Evidence, left_out: int) -> Iterator[Cause]:
    settings, shortage = evidence.settings, evidence.shortage
    in_common, masked = shortage.in_common / shortage.epochs, shortage.masked / shortage.epochs
    used = min(in_common - masked, settings.max_satellites)
    offered = in_common + left_out
    options = []
    if masked >= 1:
        options.append(f"--elevation-mask {settings.elevation_mask_deg:g}")
    if left_out:
        options.append(f"--systems {settings.systems}")
    if in_common - masked > settings.max_satellites < Settings().max_satellites:
        options.append(f"--max-satellites {settings.max_satellites}")
    if options:
        finding = f"With {' '.join(options)}, about {used:.0f} satellites are left of the {offered:.0f} at both ends."
        weight = 1.5 * _ramp(used / offered, 0.9, 0.4) * _ramp(used, 2 * _ENOUGH_SATELLITES, 6)
        yield Cause(weight, "Your own settings", finding, f"Leave {'them' if options[1:] else 'it'} out.")
    if settings.mode == "single-epoch":
        finding = "Each epoch had to be fixed from nothing."
        yield Cause(0.6, "Your --mode single-epoch", finding, "Leave it out, so that a fix is held.")


def _few_signals(evidence: Evidence) -> Iterator[Cause]:
    shortage, rover, base = evidence.shortage, evidence.rover, evidence.base
    on_two = shortage.on_two_bands / shortage.epochs
    # What the sky took away is not the receivers' doing.
    blocked = _blocked(shortage.base_alone, rover) + _blocked(shortage.rover_alone, base)
    possible = on_two * (1 + blocked / max(shortage.in_common, 1))
    finding = (
        f"About {on_two:.0f} satellites had two bands at both ends, where {_ENOUGH_SATELLITES} fix quickly. "
        f"The rover has {_band_names(rover)}, and the base {_band_names(base)}."
    )
    advice = "Turn on more systems and a second band at both ends, or use a base that sends what the rover tracks."
    yield Cause(_ramp(possible, _ENOUGH_SATELLITES, 3), "Few signals in common", finding, advice)


def _site(end: str, evidence: Evidence) -> Iterator[Cause]:
    shortage = evidence.shortage
    ours, missed = (evidence.rover, shortage.base_alone) if end == "rover" else (evidence.base, shortage.rover_alone)
    blocked = _blocked(missed, ours)
    share, rates = blocked / max(blocked + shortage.in_common, 1), ours.breaks_per_hour
    unsteady = [rate for rate in rates if rate > _USUAL_BREAKS_PER_HOUR]
    # Any site has a satellite or two that keep slipping.
    obstruction = max(_ramp(share, 0.04, 0.3), _ramp((len(unsteady) - 1) / max(len(rates), 1), 0.1, 0.5))
    finding = (
        f"While not fixed, it lacked the carrier phase of {share:.0%} of the satellites above {CLEAR_DEG}° that the "
        "other end had."
    )
    if unsteady:
        finding += (
            f" The phase of {len(unsteady)} of {len(rates)} satellites kept breaking, typically "
            f"{np.median(unsteady):.0f} times an hour; under an open sky it is once or less."
        )
    advice = "Raise the antenna and keep it from trees and walls. Begin and end in the open." + _COMBINE
    yield Cause(obstruction, f"An obstructed sky at the {end}", finding, advice if end == "rover" else "Move the base.")
    if (strength := ours.high_dbhz.value) is not None:
        finding = (
            f"Satellites above {HIGH_DEG}° came in at {strength:.0f} dB-Hz, "
            f"where a good antenna gives {_FULL_STRENGTH_DBHZ} to 50."
        )
        advice = "Give it a ground plane, check its cable and power, and keep it from USB 3, cameras and radios."
        weight = _ramp(strength, _FULL_STRENGTH_DBHZ - 2, 35) * (1 - obstruction / 2)  # leaves weaken signals too
        yield Cause(weight, f"A weak or noisy antenna at the {end}", finding, advice)
    if end == "rover" and len(code_m := np.array(evidence.residuals[1::3])) and np.isfinite(code_m).any():
        typical_m = float(np.nanmedian(code_m))
        finding = f"The ranges scatter by {typical_m:.1f} m, where a clean antenna gives 0.5 m or less."
        advice = "Put each antenna on a ground plane, away from metal, glass and water, which reflect."
        weight = 0.8 * _ramp(typical_m, 0.8, 3) * (1 - obstruction)  # what obstructs also reflects
        yield Cause(weight, "A noisy antenna", finding, advice)


def _blocked(missed: Mapping[int, int], reception: Reception) -> int:
    """A satellite that a receiver never tracks may be one that it cannot."""
    return sum(count for satellite, count in missed.items() if satellite in reception.satellites)


def _band_names(reception: Reception) -> str:
    return " ".join(sorted(reception.bands, key=lambda band: (SYSTEMS.index(band[0]), band)))
