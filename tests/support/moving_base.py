"""Real epochs with a base that moves, or only says so. The rover and its known positions stay as they were."""

import copy
import random
from typing import NamedTuple

import numpy as np

from fircar.gnss.signals import GLONASS, LIGHT_M_PER_S, frequency_hz
from fircar.orbits import kepler
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.coordinates import frames
from fircar_host.coordinates.positions import ecef_um
from fircar_host.simulate import disturbances
from fircar_host.simulate.constellation import EARTH_RAD_PER_S, turn_about_axis
from fircar_host.survey.reference import is_wrong


class Moment(NamedTuple):
    """The base at one epoch. Places are metres east, north and up from where it really stood."""

    place: tuple = (0, 0, 0)
    says: tuple | None = None  # what it announces before this epoch
    station: int = 0
    integers: int = 0  # each number gives all phases other integers
    flagged: bool = True  # whether that shows as a loss of lock
    lag_s: float = 0.0  # of its measurements behind their tags
    says_station: int | None = None  # where that is not `station`
    silent: bool = False  # nothing arrives from it


def steps_of(real_set, first, moments):
    """The set's steps from `first` on, with the base as the moments have it. The first brings all earlier orbits."""
    base_m = np.array(real_set.base_um) / 1e6
    orbits = {orbit.satellite: orbit for step in real_set.steps[:first] for orbit in step.ephemerides}
    for index, (step, moment) in enumerate(zip(real_set.steps[first:], moments)):
        orbits |= {orbit.satellite: orbit for orbit in step.ephemerides}
        yield step._replace(
            ephemerides=step.ephemerides if index else list(orbits.values()),
            base=_observed(step.base, orbits, base_m, moment) if step.base and not moment.silent else None,
            older_bases=(),
            base_position_um=None if moment.says is None else ecef_um(*_ecef_m(base_m, moment.says).tolist()),
            base_station=moment.station if moment.says_station is None else moment.says_station,
        )


def replayed(real_set, first, moments, **settings):
    """The engine, and for each moment its solution and the error of that east, north and up."""
    engine, results = Engine(Settings(systems="GECJ", **settings)), []
    axes = frames.local_axes(np.array(real_set.base_um) / 1e6)
    for step in steps_of(real_set, first, moments):
        solution = step.solve(engine)
        truth_m = real_set.reference.at(np.array([solution.time_ns / 1e9]))[0]
        results.append((solution, axes @ (solution.position - truth_m)))
    return engine, results


def wrong_fixes(real_set, results):
    return [
        (index, error_m.round(2).tolist())
        for index, (solution, error_m) in enumerate(results)
        if solution.fixed and is_wrong(error_m, real_set.baseline_km)
    ]


def story(kind, rng, onset, every):
    """Moments of one kind, with an announcement `every` so many epochs, and the epoch from which fixes are due."""
    way = _direction(rng) * 0.15 * 7000 ** rng.random()  # 15 cm to 1 km
    moments, due = KINDS[kind](rng, onset, every, way)
    return [moments(index, index % every == 0) for index in range(due + 8)], due


def _moves(rng, onset, every, way, station=0, late=None, gap=0):
    """The announcement may come before the observations move, with them, or after."""
    late = rng.choice((0, 0, 3, 12)) if late is None else late
    breaks, flagged, said = station or rng.random() < 0.5, rng.random() < 0.7, onset + gap + late

    def moment(index, regular):
        after = index >= onset
        says = way * (index >= said) if index == said or (regular and not onset <= index < said) else None
        place, silent = way * after, onset <= index < onset + gap
        return Moment(place, says, station * after, int(after and breaks), flagged, silent=silent)

    return moment, max(said, onset) + (every if late < 0 else 0)


def _follows(rng, onset, every, way):
    """A virtual station that is placed anew again and again."""
    stay = rng.choice((1, 2, 6))

    def moment(index, regular):
        hops = [min(max((at - onset) // stay + 1, 0), 4) for at in (index - 1, index)]
        return Moment(way * hops[1], way * hops[1] if regular or hops[0] != hops[1] else None)

    return moment, onset + 3 * stay


def _creeps(rng, onset, every, way):
    speed = _direction(rng) * 0.003 * 100 ** rng.random()
    lasts = min(round(1 / np.linalg.norm(speed)), 70) + 8

    def moment(index, regular):
        place = speed * min(max(index - onset, 0), lasts)
        return Moment(place, place if regular else None)

    return moment, onset + lasts + 2 * every


def _drifts(rng, onset, every, way):
    """Only the announcements creep, as a base's do while it surveys itself."""
    speed = _direction(rng) * 0.002 * 100 ** rng.random()
    return lambda index, regular: Moment(says=speed * max(index - onset, 0) if regular else None), onset + 25


def _jitters(rng, onset, every, way):
    def moment(index, regular):
        return Moment(says=_direction(rng) * rng.uniform(0.2, 5) * (index >= onset) if regular else None)

    return moment, onset + 10


def _lies(rng, onset, every, way):
    until = onset + rng.choice((1, 1, 4, 12))

    def moment(index, regular):
        return Moment(says=way * (onset <= index < until) if regular or index == onset else None)

    return moment, until


KINDS = {
    "moves": _moves,
    "says so early": lambda rng, *rest: _moves(rng, *rest, late=-rng.randint(1, 4)),
    "moves in an outage": lambda rng, *rest: _moves(rng, *rest, gap=rng.choice((3, 10, 40))),
    "swapped": lambda *story: _moves(*story, station=1),
    "follows": _follows,
    "creeps": _creeps,
    "drifts": _drifts,
    "jitters": _jitters,
    "lies": _lies,
}


def _direction(rng):
    """Mostly level, as a base's moves are."""
    bearing = rng.uniform(0, 2 * np.pi)
    return np.array([np.sin(bearing), np.cos(bearing), rng.choice((0, 0.02, 0.5)) * rng.uniform(-1, 1)])


def _ecef_m(base_m, place):
    return base_m + np.asarray(place) @ frames.local_axes(base_m)


def _observed(epoch, orbits, base_m, moment):
    codes_um = {one: seen[0] for observed in epoch.signals.values() for one, seen in observed.items()}
    known = [satellite for satellite in codes_um if satellite in orbits and satellite // 100 != GLONASS]
    second, fraction_ns = divmod(epoch.time_ns, 10**9)
    states = [[kepler.state(orbits[one], second + step) for one in known] for step in (-1, 0)]
    before, now = np.reshape(states, (2, -1, 4)) / 1e6
    sent_s = fraction_ns / 1e9 - (np.array([codes_um[one] for one in known]) / 1e6 + now[:, 3]) / LIGHT_M_PER_S

    def path_m(place_m, lag_s):
        sent_from = (now + (now - before) * (sent_s[:, None] + lag_s))[:, :3]
        flight_s = np.linalg.norm(sent_from - place_m, axis=1) / LIGHT_M_PER_S
        lines_m = turn_about_axis(sent_from, -EARTH_RAD_PER_S * flight_s) - place_m
        distance_m = np.linalg.norm(lines_m, axis=1)
        slant = disturbances.troposphere_slant(lines_m @ frames.local_axes(place_m)[2] / distance_m)
        return distance_m + disturbances.zenith_troposphere_m(frames.to_geodetic(place_m)[2]) * slant

    longer_um = dict(zip(known, (path_m(_ecef_m(base_m, moment.place), moment.lag_s) - path_m(base_m, 0)) * 1e6))
    changed = copy.copy(epoch)
    changed.station, changed.signals = moment.station, {}
    for signal, observations in epoch.signals.items():
        for satellite, (code_um, phase_um, strength, arc, *rest) in observations.items():
            if satellite in longer_um:
                cycles = moment.integers and random.Random(f"{moment.integers} {signal} {satellite}").randint(-99, 99)
                changed.signals.setdefault(signal, {})[satellite] = (
                    code_um + round(longer_um[satellite]),
                    None if phase_um is None else phase_um + round(cycles * LIGHT_M_PER_S * 1e6 / frequency_hz(signal)),
                    strength,
                    arc + moment.integers * moment.flagged,
                    *rest,
                )
    return changed
