"""A real base and rover set, in memory, with its known positions."""

from datetime import date
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from fircar.settings import Settings
from fircar_host.coordinates.positions import ecef_um
from fircar_host.formats.posfile import read_pos
from fircar_host.replay.feed import Feed, Step
from fircar_host.replay.inputs import Inputs
from fircar_host.survey.reference import Reference
from fircar_host.survey.track import track_of
from tests.support import needs


class RealSet(NamedTuple):
    name: str
    steps: list[Step]
    base_um: tuple[int, int, int]
    reference: Reference
    baseline_km: float

    @property
    def moves(self):
        return self.reference.time_s is not None


@cache
def load(name, most_epochs=None):
    spec = needs.data_set(name)
    base_um = ecef_um(*spec["base_xyz"])
    day = date.fromisoformat(spec["date"]) if "date" in spec else None
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], Settings(base_position_um=base_um), day)) as feed:
        steps = list(islice(feed, most_epochs))
    if "track" in spec:
        reference = Reference.from_fixes(name, track_of(read_pos(needs.data(name, spec["track"]))))
    else:
        reference = Reference(name, np.array([spec["rover_xyz"]]))
    return RealSet(name, steps, base_um, reference, spec["baseline_km"])
