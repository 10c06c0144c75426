import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

from fircar.gnss.geodesy import from_geodetic
from fircar.gnss.gpstime import gps_seconds
from fircar.gnss.signals import LIGHT_M_PER_S
from fircar.gnss.troposphere import Site
from fircar.orbits import glonass, kepler
from fircar.orbits.ephemeris import Ephemeris
from fircar.orbits.sky import Sky
from fircar.orbits.store import EphemerisStore
from fircar.orbits.track import seen_from
from fircar_host.reading.lines import Lines
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.simulate.constellation import Constellation
from tests.support import needs

START_S = gps_seconds(2024, 5, 14, 9)


def constellation():
    return Constellation("GECJ", START_S, np.random.default_rng(0))


def real_ephemerides():
    with Lines(needs.data_set("f9p-dr-static")["nav"][0]) as lines:
        return [ephemeris for ephemeris in read_ephemerides(lines) if ephemeris.healthy]


@pytest.mark.parametrize("since_s", [-3000, 0, 7000])
def test_fixed_point_orbits_agree_with_the_simulators_doubles(since_s):
    """To the 4 cm that rounding the broadcast angles leaves, geostationary satellites included."""
    sky = constellation()
    positions_m, clocks_s = sky.state(np.array([[since_s]]))
    states_m = np.array([kepler.state(one, START_S + since_s) for one in sky.broadcast(START_S)]) / 1e6
    assert np.abs(states_m[:, :3] - positions_m[0]).max() < 0.1
    assert np.abs(states_m[:, 3] - clocks_s[0] * LIGHT_M_PER_S).max() < 0.25


def test_orbits_on_doubles_equal_those_in_fixed_point():
    for one in [*real_ephemerides(), *constellation().broadcast(START_S)]:
        if one.satellite < 400:
            for time_s in (one.toe_s - 7000, one.toe_s + 14000):
                assert math.dist(kepler.float_state(one, time_s), kepler.state(one, time_s)) < 500


def test_real_successive_ephemerides_meet_within_metres():
    """They were fitted separately by each system's operator, so only a right model makes them agree."""
    by_satellite, gaps_m = defaultdict(dict), defaultdict(list)
    for ephemeris in real_ephemerides():
        by_satellite[ephemeris.satellite][ephemeris.toe_s] = ephemeris
    for satellite, by_time in by_satellite.items():
        state, longest_s = (glonass.state, 1800) if satellite >= 400 else (kepler.state, 7200)
        for early, late in itertools.pairwise(sorted(by_time)):
            if late - early <= longest_s:
                first, second = (state(by_time[toe_s], (early + late) // 2) for toe_s in (early, late))
                gaps_m[satellite // 100].append(math.dist(first, second) / 1e6)
    assert {0, 1, 2, 4} <= set(gaps_m)
    assert all(np.median(gaps) < 3 for gaps in gaps_m.values())


def test_tracks_give_a_ranges_change_over_thirty_seconds_within_two_millimetres():
    site, checked = Site(from_geodetic(18 * 10**9, -70 * 10**9, 0)), 0
    for ephemeris in real_ephemerides()[::7]:
        store = EphemerisStore()
        store.add(ephemeris)
        sky = Sky(store, site)
        for since_s in range(-200, 200, 47):
            sky.set_time((ephemeris.toe_s + since_s) * 10**9)
            track = sky.track(ephemeris.satellite)
            now, before = (seen_from(site, ephemeris, sky.second - back_s) for back_s in (0, 30))
            *vector, _, change_m, _ = track.view(sky.second - track.node_s + now[4] / 1e6 / LIGHT_M_PER_S, 30.0)
            assert change_m + track.rate_mm_per_s * 0.03 == pytest.approx((now[3] - before[3]) / 1e6, abs=0.002)
            assert math.dist(vector, np.array(now[:3]) / 1e6) < 4
            checked += 1
    assert checked > 200


def variant(toe_s, **changes):
    original = constellation().broadcast(START_S)[0]
    return Ephemeris(original.satellite, toe_s, toe_s, original.terms, **changes)


def test_the_store_returns_what_it_was_given():
    store = EphemerisStore()
    for ephemeris in constellation().broadcast(START_S):
        assert store.add(ephemeris)
        assert vars(store.get(ephemeris.satellite, START_S)) == vars(ephemeris)


def test_old_and_unhealthy_ephemerides_are_not_used():
    store, first = EphemerisStore(), variant(START_S)
    store.add(first)
    assert store.get(first.satellite, START_S + 7000) and not store.get(first.satellite, START_S + 8000)
    store.add(variant(START_S, healthy=False))
    assert store.get(first.satellite, START_S) is None


def test_only_a_newer_ephemeris_that_is_valid_now_replaces_a_valid_one():
    store = EphemerisStore()
    store.now_s = START_S
    offsets_s = (604800, 0, -3600, 604800, 3600)
    assert [store.add(variant(START_S + offset_s)) for offset_s in offsets_s] == [True, True, False, False, True]


def test_inav_replaces_fnav_and_not_the_reverse():
    store = EphemerisStore()
    assert [store.add(variant(START_S, fnav=fnav)) for fnav in (True, False, True)] == [True, True, False]


@pytest.mark.parametrize("terms", [[0] * 19, [0] * 12, [2**62] * 19])
def test_what_is_no_orbit_is_refused(terms):
    assert not EphemerisStore().add(Ephemeris(401 if len(terms) == 12 else 1, START_S, START_S, terms))
