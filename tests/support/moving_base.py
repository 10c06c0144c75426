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
from fircar_host.simulate import disturbances
from fircar_host.simulate.constellation import EARTH_RAD_PER_S, turn_about_axis
from fircar_host.survey.reference import is_wrong

KINDS = "moves", "swapped", "creeps", "jitters", "lies once"


class Moment(NamedTuple):
    """The base at one epoch. Places are metres east, north and up from where it really stood."""

    place: tuple = (0, 0, 0)
    says: tuple | None = None  # what it announces before this epoch
    station: int = 0
    integers: int = 0  # each number gives all phases other integers
    flagged: bool = True  # whether that shows as a loss of lock
    lag_s: float = 0.0  # of its measurements behind their tags
    says_station: int | None = None  # where that is not `station`


def replayed(real_set, first, moments, **settings):
    """The engine, and for each moment its solution and the error of that east, north and up."""
    engine, orbits, results = Engine(Settings(systems="GECJ", **settings)), {}, []
    base_m = np.array(real_set.base_um) / 1e6
    for step in real_set.steps[:first]:
        orbits |= {orbit.satellite: orbit for orbit in step.ephemerides}
    for orbit in orbits.values():
        engine.add_ephemeris(orbit)
    for step, moment in zip(real_set.steps[first:], moments):
        orbits |= {orbit.satellite: orbit for orbit in step.ephemerides}
        said_um = moment.says and tuple(round(metres * 1e6) for metres in _ecef_m(base_m, moment.says).tolist())
        base = step.base and _observed(step.base, orbits, base_m, moment)
        number = moment.station if moment.says_station is None else moment.says_station
        solution = step._replace(base=base, older_bases=(), base_position_um=said_um, base_station=number).solve(engine)
        truth_m = real_set.reference.at(np.array([solution.time_ns / 1e9]))[0]
        results.append((solution, frames.local_axes(base_m) @ (solution.position - truth_m)))
    return engine, results


def wrong_fixes(real_set, results):
    return [
        (index, error_m.round(2).tolist())
        for index, (solution, error_m) in enumerate(results)
        if solution.fixed and is_wrong(error_m, real_set.baseline_km)
    ]


def story(kind, rng, onset, every):
    """Moments of one kind, with an announcement `every` so many epochs, and the epoch from which fixes are due."""
    way = _direction(rng) * 0.25 * 4000 ** rng.random()  # 25 cm to 1 km
    late = rng.choice((0, 0, 3, 12))
    moments, due = [], onset + late
    breaks, flagged, speed = rng.random() < 0.5, rng.random() < 0.7, _direction(rng) * rng.uniform(0.03, 0.3)
    for index in range(onset + 35):
        after, regular = index >= onset, index % every == 0
        if kind in ("moves", "swapped"):
            place = way * after
            says = place if index == due or (regular and not onset <= index < due) else None
            new = after and (breaks or kind == "swapped")
            moment = Moment(place, says, int(after and kind == "swapped"), int(new), flagged)
        elif kind == "creeps":
            place = speed * min(max(index - onset, 0), 10)
            moment, due = Moment(place, place if regular else None), onset + 10 + 2 * every
        elif kind == "jitters":
            rough = _direction(rng) * rng.uniform(0.2, 5) * after
            moment, due = Moment(says=rough if regular else None), onset
        else:
            assert kind == "lies once"
            moment, due = Moment(says=way if index == onset else np.zeros(3) if regular else None), onset
        moments.append(moment._replace(says=None if moment.says is None else tuple(moment.says)))
    return moments[: due + 8], due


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
