"""A finished replay as a report's Survey."""

from collections import Counter
from collections.abc import Iterable
from copy import copy
from itertools import chain, islice

from fircar.doors.engine import Settings, Solution
from fircar.doors.gnss import SYSTEMS
from fircar_host.common.errors import InputError
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from fircar_host.replay.run import Replay
from fircar_host.report.causes import GOOD_SHARE, likely_causes
from fircar_host.report.evidence import Evidence
from fircar_host.report.survey import Survey
from fircar_host.survey.track import track_of

_GLANCE_EPOCHS = 60


def replay_survey(
    title: str, solutions: Iterable[Solution], replay: Replay, evidence: Evidence, inputs: Inputs
) -> Survey:
    track = track_of(solutions)
    left_out = _satellites_left_out(inputs) if replay.tally.fixed_share < GOOD_SHARE else 0
    return Survey(
        title,
        track,
        causes=likely_causes(track, evidence, left_out, replay.combined),
        warnings=replay.warnings,
        notes=replay.remarks,
        description=replay.description.notes(),
        static=replay.static,
        evidence=evidence,
    )


def _satellites_left_out(inputs: Inputs) -> int:
    """How many more both ends have in the systems that were turned off. Those are not even decoded, so look again."""
    settings = copy(inputs.settings)
    settings.systems, counts = Settings().systems, Counter({0: 0})
    off = set(settings.systems) - set(inputs.settings.systems)
    if not off or not inputs.base:
        return 0
    with_orbits: set[int] = set()
    try:
        with Feed(inputs._replace(settings=settings)) as feed:
            for step in islice(feed, _GLANCE_EPOCHS):
                with_orbits.update(ephemeris.satellite for ephemeris in step.ephemerides)
                if step.base:
                    ours, theirs = ({*chain(*epoch.signals.values())} for epoch in (step.rover, step.base))
                    counts[sum(SYSTEMS[satellite // 100] in off for satellite in ours & theirs & with_orbits)] += 1
    except InputError:  # perhaps the very reason for turning them off
        return 0
    return counts.most_common(1)[0][0]
