"""Pairs photographs with events, and says where the two disagree."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from fircar_host.camera.alignment import align
from fircar_host.camera.photos import Photo
from fircar_host.common.wording import counted, listed, ranges
from fircar_host.reading.events import Event


class Pairing(NamedTuple):
    photos: dict[int, Photo]  # by the index of the event
    remarks: list[str]


def pair(photos: Sequence[Photo], events: Sequence[Event]) -> Pairing:
    times_s = [photo.time_s for photo in photos if photo.time_s is not None]  # those photographs come first
    if not times_s:
        return _by_order(photos, events)
    timed = [index for index, event in enumerate(events) if not event.problem]
    pairs, doubtful, blurred = align(times_s, [events[index].time_ns / 1e9 for index in timed])
    if not pairs and not doubtful:
        return Pairing({}, [f"the intervals of the {_both(photos, events)} do not match; are they of one flight?"])
    paired = {timed[event]: photos[photo] for photo, event in pairs.items()}
    remarks = [f"paired {len(paired)} of the {_both(photos, events)} by order and interval"]
    if pairs:
        ahead_s = median(times_s[photo] - events[timed[event]].time_ns / 1e9 for photo, event in pairs.items())
        remarks[0] += f"; the camera's clock reads GPS time {ahead_s:+.1f} s"
    for names, trouble in (
        (
            [p.name for i, p in enumerate(photos[: len(times_s)]) if i not in pairs and i not in doubtful],
            "with no event",
        ),
        ([photos[index].name for index in sorted(doubtful)], "left out, since the intervals fit more than one event"),
        ([photo.name for photo in photos[len(times_s) :]], "left out, with no time in the EXIF data"),
    ):
        remarks += [f"{counted(len(names), 'photograph')} {trouble}: {listed(names)}"] if names else []
    if alone := [index + 1 for index in range(len(events)) if index not in paired]:
        remarks.append(f"{counted(len(alone), 'event')} with no photograph: {ranges(alone)}")
    if blurred:
        remarks.append(
            "both pulses and photographs are missing, and the camera's whole seconds are too coarse for its rate: "
            "between two such losses, pairs can be out by one"
        )
    return Pairing(paired, remarks)


def _by_order(photos: Sequence[Photo], events: Sequence[Event]) -> Pairing:
    if len(photos) != len(events):
        return Pairing({}, [f"the {_both(photos, events)} cannot be paired: the EXIF data has no times"])
    remark = f"paired the {_both(photos, events)} in order of name, unchecked: the EXIF data has no times"
    return Pairing(dict(enumerate(photos)), [remark])


def _both(photos: Sequence[Photo], events: Sequence[Event]) -> str:
    return f"{counted(len(photos), 'photograph')} and {counted(len(events), 'event')}"
