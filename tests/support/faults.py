"""Faults to inject into real data. Each takes a Scene and the steps from its onset, and yields those steps, harmed."""

import copy
from functools import partial

import numpy as np

from fircar.gnss.signals import GLONASS, LIGHT_M_PER_S, frequency_hz, satellite_name
from fircar.orbits import glonass, kepler
from fircar.orbits.ephemeris import Ephemeris
from fircar.orbits.track import SPACING_S
from fircar_host.coordinates import frames
from fircar_host.simulate import disturbances
from fircar_host.simulate.constellation import EARTH_RAD_PER_S, turn_about_axis

PASSING_EPOCHS = 12  # how long a fault that ends lasts; the rest of a trial watches the recovery


class Scene:
    """What a fault may know, and where it says what it did."""

    def __init__(self, rng, base_um, orbits, in_use):
        self.rng = rng
        self.base_m = np.array(base_um) / 1e6
        self.orbits = orbits  # by satellite, as of the onset
        self.in_use = in_use  # satellites that an unharmed engine uses at the onset
        self.shift_m = np.zeros(3)  # where the fault moves the base's datum, so that a right baseline ends elsewhere
        self.shifts_m = {}  # likewise, for a fix that rests on one of these base positions
        self.story = []

    def pick(self, count, among=None):
        chosen = self.rng.sample(among or self.in_use, min(count, len(among or self.in_use)))
        self.story.append(" ".join(map(satellite_name, chosen)))
        return chosen

    def choose(self, *options):
        self.story.append(str(choice := self.rng.choice(options)))
        return choice

    def between(self, low, high, unit):
        """Evenly on a logarithmic scale."""
        value = low * (high / low) ** self.rng.random()
        self.story.append(f"{value:.3g} {unit}")
        return value

    def place_near_base(self, distance_m):
        bearing = self.rng.uniform(0, 2 * np.pi)
        beside_m = self.base_m + distance_m * np.array([np.sin(bearing), np.cos(bearing), 0]) @ self._axes()
        rise_m = min(distance_m, 2) * self.rng.uniform(-1, 1)
        return frames.to_ecef(*frames.to_geodetic(beside_m)[:2], frames.to_geodetic(self.base_m)[2] + rise_m)

    def _axes(self):
        return frames.local_axes(self.base_m)


def _changed(epoch, change):
    """A copy in which `change(signal, satellite)` metres are added to code and phase; None removes the signal."""
    harmed = copy.copy(epoch)
    harmed.signals = {signal: {} for signal in epoch.signals}
    for signal, observations in epoch.signals.items():
        for satellite, (code_um, phase_um, *rest) in observations.items():
            if (metres := change(signal, satellite)) is not None:
                code_m, phase_m = metres
                phase_um = None if phase_um is None else phase_um + round((phase_m - code_m) * 1e6)
                harmed.signals[signal][satellite] = (code_um + round(code_m * 1e6), phase_um, *rest)
    return harmed


def _with_bases(step, harm):
    return step._replace(base=step.base and harm(step.base), older_bases=[*map(harm, step.older_bases)])


def _at_one_end(step, end, change):
    harm = partial(_changed, change=change)
    return step._replace(rover=harm(step.rover)) if end == "rover" else _with_bases(step, harm)


def _is_lower_band(signal):
    return frequency_hz(signal) < 1.5e9


def _wavelength_m(signal):
    return LIGHT_M_PER_S / frequency_hz(signal)


def _micrometres(position_m):
    return tuple(round(metres * 1e6) for metres in position_m.tolist())


def unharmed(scene, steps):
    yield from steps


def slip(sizes, scene, steps):
    """One to three satellites gain cycles on the upper and lower band, and no flag says so."""
    cycles, end = scene.choose(*sizes), scene.choose("rover", "base")
    signs = {satellite: scene.rng.choice((-1, 1)) for satellite in scene.pick(scene.rng.choice((1, 1, 2, 3)))}

    def change(signal, satellite):
        return 0, signs.get(satellite, 0) * cycles[_is_lower_band(signal)] * _wavelength_m(signal)

    for step in steps:
        yield _at_one_end(step, end, change)


def code_error(count, scene, steps):
    satellites, end = scene.pick(count), scene.choose("rover", "base")
    error_m = scene.choose((20, 20), (20, 20), (-20, -20), (20, 0), (0, 20))

    def change(signal, satellite):
        return error_m[_is_lower_band(signal)] * (satellite in satellites), 0

    for index, step in enumerate(steps):
        yield _at_one_end(step, end, change) if index < PASSING_EPOCHS else step


def bad_ephemeris(scene, steps):
    """One satellite's orbit is replaced by one that claims to be healthy."""
    (satellite,) = scene.pick(1)
    good = scene.orbits[satellite]
    terms = list(good.terms)
    kind = scene.choose("along its orbit", "in its node", "in its clock", "another satellite's")
    if kind == "another satellite's":
        alike = [other for other in scene.orbits if other // 100 == satellite // 100 and other != satellite]
        terms = scene.orbits[scene.pick(1, alike)[0]].terms
    elif kind == "in its clock":
        index, scale = (9, 2**30) if satellite // 100 == GLONASS else (15, 2**34)
        terms[index] += round(scene.between(30, 3e5, "m") / LIGHT_M_PER_S * scale)
    elif satellite // 100 == GLONASS:  # its orbit is a position and a velocity
        way = np.array(terms[3:6]) if kind == "along its orbit" else np.cross([0, 0, 1], terms[:3])
        shift = way / np.linalg.norm(way) * scene.between(30, 3e4, "m") * 2**11 / 1000
        terms[:3] = [term + round(part) for term, part in zip(terms, shift)]
    else:
        radius_m = (terms[0] / 2**19) ** 2
        terms[2 if kind == "along its orbit" else 4] += round(scene.between(30, 3e4, "m") / radius_m / np.pi * 2**31)
    bad = [Ephemeris(satellite, good.toe_s, good.toc_s, terms, True, good.fnav)]
    for step in steps:
        yield step._replace(ephemerides=[*(new for new in step.ephemerides if new.satellite != satellite), *bad])
        bad = []


def gap(scene, steps):
    """Corrections stop, and may come back with slips whose flags were lost in the gap."""
    length_s = scene.between(3, 120, "s")
    missing = 1 + sum(step.rover.time_ns - steps[0].rover.time_ns < length_s * 1e9 for step in steps[1:-5])
    for step in steps[:missing]:
        yield step._replace(base=None, older_bases=())
    slipped = scene.pick(scene.choose(0, 0, 2))
    change = _new_integers(scene, 5)
    for step in steps[missing:]:
        yield _at_one_end(step, "base", lambda signal, one: change(signal, one) if one in slipped else (0, 0))


def base_position_jumps(scene, steps):
    """The announced position changes, and the antenna does not. A fix must rest exactly on the one it names.

    The true position was announced only once, so either may be believed. tests/core/base has the rules for which.
    """
    announced_m = scene.place_near_base(scene.between(0.1, 30, "m"))
    scene.shifts_m[_micrometres(announced_m)] = announced_m - scene.base_m
    for step in steps:
        yield step._replace(base_position_um=_micrometres(announced_m))


def base_antenna_jumps(scene, steps):
    """The antenna is moved with its phases unbroken, and nothing says so. Only the baseline can still be right."""
    place_m = scene.place_near_base(scene.between(0.1, 5, "m"))
    for step in steps:
        if step.base:
            scene.shift_m = scene.base_m - place_m
        yield _with_bases(step, lambda epoch: _seen_from(scene, place_m, epoch))


def base_swapped(new_station, silent_epochs, scene, steps):
    """Another base takes over, with other integers and no slip flags. Its position may come only later."""
    place_m, integers = scene.place_near_base(scene.between(300, 3000, "m")), _new_integers(scene, 300)

    def harm(epoch):
        swapped = _changed(_seen_from(scene, place_m, epoch), integers)
        swapped.station += new_station
        return swapped

    heard = 0
    for step in steps:
        heard += bool(step.base)
        position_um = _micrometres(place_m) if heard > silent_epochs else None
        yield _with_bases(step, harm)._replace(base_position_um=position_um)


def small_sky(count, scene, steps):
    """The rover sees only a few satellites: of one system, or of any."""
    system = scene.rng.choice(scene.in_use) // 100
    alike = [satellite for satellite in scene.in_use if satellite // 100 == system]
    seen = scene.pick(count, alike if len(alike) >= count and scene.rng.random() < 0.6 else None)
    for index, step in enumerate(steps):
        hidden = _at_one_end(step, "rover", lambda _, satellite: (0, 0) if satellite in seen else None)
        yield hidden if index < PASSING_EPOCHS else step


def _new_integers(scene, most):
    drawn = {}

    def change(signal, satellite):
        return 0, drawn.setdefault((signal, satellite), scene.rng.randint(-most, most)) * _wavelength_m(signal)

    return change


def _seen_from(scene, place_m, epoch):
    """What the base would have measured at another place nearby."""
    codes_um = {one: seen[0] for observed in epoch.signals.values() for one, seen in observed.items()}
    known = [satellite for satellite in codes_um if satellite in scene.orbits]
    second, fraction_ns = divmod(epoch.time_ns, 10**9)
    states_m = [[_state(scene.orbits[one], second + step) for one in known] for step in (-1, 0)]
    before, now = np.reshape(states_m, (2, -1, 4)) / 1e6
    sent_s = fraction_ns / 1e9 - (np.array([codes_um[one] for one in known]) / 1e6 + now[:, 3]) / LIGHT_M_PER_S
    sent_from = (now + (now - before) * sent_s[:, None])[:, :3]
    flight_s = np.linalg.norm(sent_from - scene.base_m, axis=1) / LIGHT_M_PER_S
    satellites_m = turn_about_axis(sent_from, -EARTH_RAD_PER_S * flight_s)
    longer_m = dict(zip(known, (_path_m(satellites_m, place_m) - _path_m(satellites_m, scene.base_m)).tolist()))
    return _changed(epoch, lambda _, satellite: (longer_m[satellite],) * 2 if satellite in longer_m else None)


def _state(ephemeris, time_s):
    return (glonass if ephemeris.satellite // 100 == GLONASS else kepler).state(ephemeris, time_s)


def _path_m(satellites_m, place_m):
    distance_m = np.linalg.norm(satellites_m - place_m, axis=1)
    slant = disturbances.troposphere_slant((satellites_m - place_m) @ frames.local_axes(place_m)[2] / distance_m)
    return distance_m + disturbances.zenith_troposphere_m(frames.to_geodetic(place_m)[2]) * slant


# The engine takes up a new ephemeris only at a satellite's next node, so this trial must outlast their spacing.
SHORTEST_S = {"bad-ephemeris": SPACING_S + 20}

FAULTS = {
    "none": unharmed,
    "slip-1/1": partial(slip, [(1, 1)]),
    "slip-9/7": partial(slip, [(9, 7)]),
    "slip-other": partial(slip, [(1, 0), (0, 1), (4, 3), (5, 4)]),
    "slip-half": partial(slip, [(0.5, 0), (0, 0.5), (0.5, 0.5)]),
    "code-20m-one": partial(code_error, 1),
    "code-20m-two": partial(code_error, 2),
    "bad-ephemeris": bad_ephemeris,
    "gap": gap,
    "base-position-jumps": base_position_jumps,
    "base-antenna-jumps": base_antenna_jumps,
    "base-swapped": partial(base_swapped, True, 0),
    "base-swapped-same-id": partial(base_swapped, False, 0),
    "base-swapped-silently": partial(base_swapped, False, 5),
    "five-satellites": partial(small_sky, 5),
    "seven-satellites": partial(small_sky, 7),
}
