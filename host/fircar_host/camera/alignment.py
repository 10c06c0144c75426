"""Which photograph belongs to which event, from two rising lists of times on clocks that differ by an unknown offset.

A missed pulse or a test shot puts a pairing by order alone out by one from there on, which is metres in the air.
So every order-keeping pairing is scored by how well the intervals fit, as a log-likelihood, and a pair is given only
if no pairing that is nearly as likely as the best gives that photograph another event.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fircar_host.coordinates.frames import Floats

_JITTERS_S = 0.03, 0.12  # between a pulse and the camera's own time stamp: the scale for a steady and an unsteady one
_USUAL_SLACK_S = 0.25
_PAIR_GAIN = 8.0  # against a lost photograph beside a missed pulse, at 2% each
_SURE_MARGIN = 7.0  # a thousand to one
_MOST_DRIFT = 1e-4  # of a camera's clock: 9 s a day
_MOST_VOTERS, _MOST_OFFSETS, _RIVAL_SHARE = 200, 16, 0.7


class Alignment(NamedTuple):
    pairs: dict[int, int]  # the index of each paired photograph's event
    doubtful: set[int]  # photographs that fit more than one event
    blurred: bool = False  # the stamps are too coarse to show a lost photograph and a missed pulse that cancel out


class _Candidates(NamedTuple):
    """Every pair within reach at one offset, in order of photograph and then of event."""

    photo: NDArray[np.intp]
    event: NDArray[np.intp]
    misfit_s: Floats
    score: Floats  # of the best pairing that includes it

    @property
    def best(self) -> float:
        return float(self.score.max(initial=0))

    @property
    def chosen(self) -> NDArray[np.bool_]:
        return self.score > self.best - 1e-6


def align(photos_s: Sequence[float], events_s: Sequence[float]) -> Alignment:
    """No pairs at all unless more than half of the shorter list fits."""
    if not photos_s or not events_s:
        return Alignment({}, set())
    clocks = _Clocks(np.array(photos_s) - photos_s[0], np.array(events_s) - events_s[0])
    offsets_s = clocks.likely_offsets()
    jitter_s = max(_JITTERS_S, key=lambda jitter_s: clocks.fit(offsets_s[0], jitter_s).best)
    fits = [clocks.fit(offset_s, jitter_s) for offset_s in offsets_s]
    best = max(fits, key=lambda fit: fit.best)
    close = best.photo[best.chosen & (np.abs(best.misfit_s) < clocks.rounding_s + _USUAL_SLACK_S)]
    if 2 * len(set(close)) <= min(len(photos_s), len(events_s)):
        return Alignment({}, set())
    likely = {pair for fit in fits for pair in _pairs(fit, fit.score > best.best - _SURE_MARGIN)}
    by_photo, by_event = (np.bincount(indices) for indices in zip(*likely))
    sure = {photo: event for photo, event in _pairs(best, best.chosen) if by_photo[photo] == by_event[event] == 1}
    both_lost = all((np.diff(indices[best.chosen]) > 1).any() for indices in (best.photo, best.event))
    blurred = both_lost and bool(np.median(np.diff(events_s)) < 3 * clocks.rounding_s)
    return Alignment(sure, {photo for photo, _ in likely} - sure.keys(), blurred)


class _Clocks:
    def __init__(self, photos_s: Floats, events_s: Floats) -> None:
        self._photos_s, self._events_s = photos_s, events_s
        self.rounding_s = 0.01 if (photos_s % 1).any() else 0.5  # either way; most cameras write whole seconds

    def likely_offsets(self) -> list[float]:
        """Each of a sample of the photographs votes for every offset that would put it on an event."""
        sample = np.unique(np.linspace(0, len(self._photos_s) - 1, _MOST_VOTERS).round().astype(int))
        offsets_s = np.sort((self._events_s[:, None] - self._photos_s[sample]).ravel())
        reach_s, starts = self.rounding_s + _USUAL_SLACK_S / 2, np.arange(len(offsets_s))
        ends = np.searchsorted(offsets_s, offsets_s + 2 * reach_s, "right")
        votes, middles_s = ends - starts, offsets_s[(starts + ends - 1) // 2]
        least = _RIVAL_SHARE * votes.max()
        likely: list[float] = []
        while len(likely) < _MOST_OFFSETS and votes.max() >= least:
            likely.append(float(middles_s[votes.argmax()]))
            votes[np.abs(middles_s - likely[-1]) <= reach_s / 2] = 0
        return likely

    def fit(self, offset_s: float, jitter_s: float) -> _Candidates:
        """Each round follows the camera clock's drift further out."""
        found = self._candidates(self._photos_s + offset_s, jitter_s)
        for _ in range(3):
            if not found.best:
                break
            paired, events_s = found.photo[found.chosen], self._events_s[found.event[found.chosen]]
            offsets_s, since_s = events_s - self._photos_s[paired], self._photos_s - self._photos_s[paired].mean()
            drift = since_s[paired] @ offsets_s / max(since_s[paired] @ since_s[paired], 1)
            expected_s = self._photos_s + offsets_s.mean() + np.clip(drift, -_MOST_DRIFT, _MOST_DRIFT) * since_s
            found = self._candidates(expected_s, jitter_s)
        return found

    def _candidates(self, expected_s: Floats, jitter_s: float) -> _Candidates:
        reach_s = self.rounding_s + _PAIR_GAIN * jitter_s
        firsts, ends = (np.searchsorted(self._events_s, expected_s + edge_s) for edge_s in (-reach_s, reach_s))
        photo = np.repeat(np.arange(len(firsts)), ends - firsts)
        event = np.arange(len(photo)) + (ends - np.cumsum(ends - firsts))[photo]
        misfit_s = self._events_s[event] - expected_s[photo]
        # The density of rounding, blurred by logistic jitter.
        upper, lower = (np.tanh((misfit_s + sign * self.rounding_s) / (2 * jitter_s)) for sign in (1, -1))
        gain = _PAIR_GAIN + np.log((upper - lower) / (4 * self.rounding_s))
        score = _best_chains(photo, event, gain) + _best_chains(-photo[::-1], -event[::-1], gain[::-1])[::-1] - gain
        return _Candidates(photo, event, misfit_s, score)


def _best_chains(photos: NDArray[np.intp], events: NDArray[np.intp], gains: Floats) -> Floats:
    """For each candidate, the greatest gain of a chain of pairs that ends with it and rises in both lists."""
    scores, settled = [], 0.0
    near: list[tuple[int, int, float]] = []  # candidates that may not yet come before every later one
    last_photo = None
    for photo, event, gain in zip(photos.tolist(), events.tolist(), gains.tolist()):
        if photo != last_photo:
            settled = max([settled, *(score for _, earlier, score in near if earlier < event)])
            near, last_photo = [candidate for candidate in near if candidate[1] >= event], photo
        scores.append(gain + max([settled, *(score for p, e, score in near if p < photo and e < event)]))
        near.append((photo, event, scores[-1]))
    return np.array(scores)


def _pairs(candidates: _Candidates, which: NDArray[np.bool_]) -> list[tuple[int, int]]:
    return list(zip(candidates.photo[which].tolist(), candidates.event[which].tolist()))
