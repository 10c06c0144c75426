"""Real RTCM whose messages are shifted in time, emptied, repeated or reordered: fixing goes on, and is never wrong."""

import functools
import random

import pytest

from fircar import Rover
from tests.support import interpreters
from tests.support.decoding import baseline_error_m, paced_set, play
from tests.support.needs import data_set
from tests.support.rtcm_edits import DAY_MS, emptied, flagged, is_msm, number, shifted

STROMLO, LAOS = "stromlo-rtcm-rollover", "laos-rtcm"
BASE, ROVER = 0, 1
RIGHT_M = 0.15
SECONDS = 40
OFFSETS_MS = (1, -1, 20, 100, 1000, -1000, 3000, 14_000, -14_000, 18_000, -18_000, 3_600_000, DAY_MS, -DAY_MS)


@functools.cache
def clean(name):
    """A stretch whose first second brings the orbits from the minutes before it."""
    seconds = paced_set(name, {STROMLO: 0.15, LAOS: 0.06}[name])
    before, seconds = seconds[:-SECONDS], seconds[-SECONDS:]
    heard = [
        list(dict.fromkeys(frame for second in before for frame in second[end] if 1018 < number(frame) < 1047))
        for end in (BASE, ROVER)
    ]
    return [(heard[BASE] + seconds[0][BASE], heard[ROVER] + seconds[0][ROVER]), *seconds[1:]]


def changed(name, end, change, start=0):
    """`change` takes one second's frames of one end."""
    seconds = [list(second) for second in clean(name)]
    for second in seconds[start:]:
        second[end] = change(second[end])
    return seconds


def rover_for(name):
    """The base of one set announces only rough positions."""
    return Rover(systems="GECJR", base_position_um=tuple(round(axis * 1e6) for axis in data_set(name)["base_xyz"]))


def fixes_of(name, seconds, rover=None):
    solutions = play(seconds, rover or rover_for(name))
    fixes = [solution for solution in solutions if solution.fixed]
    assert all(baseline_error_m(fix, name) < RIGHT_M for fix in fixes)
    return fixes


@functools.cache
def clean_fixes(name):
    return fixes_of(name, clean(name))


def shifting(letters, offset_ms):
    return lambda frames: [shifted(frame, offset_ms) if is_msm(frame, letters) else frame for frame in frames]


@pytest.mark.parametrize("end", [BASE, ROVER], ids=["base", "rover"])
@pytest.mark.parametrize(
    ("letter", "offset_ms", "words"),
    [
        ("C", 14_000, "BeiDou's time tags are 14 s ahead"),
        ("R", -1000, "GLONASS's time tags are 1 s behind"),
        ("R", 2 * DAY_MS, "GLONASS's time tags have the wrong day"),
        ("G", 3000, "GPS's time tags are 3 s ahead"),
    ],
)
def test_a_system_whose_tags_are_off_is_named_and_put_right_by_its_ranges(end, letter, offset_ms, words):
    rover = rover_for(STROMLO)
    fixes = fixes_of(STROMLO, changed(STROMLO, end, shifting(letter, offset_ms)), rover)
    assert words in (rover.corrections, rover.receiver)[end].problem()
    assert len(fixes) >= len(clean_fixes(STROMLO)) - 2 > 30
    assert (fixes[-1].time_ns, fixes[-1].satellites) == (
        clean_fixes(STROMLO)[-1].time_ns,
        clean_fixes(STROMLO)[-1].satellites,
    )


@pytest.mark.parametrize("end", [BASE, ROVER], ids=["base", "rover"])
@pytest.mark.parametrize(("letters", "offset_ms"), [("GR", 2000), ("GR", -18_000)])
def test_the_ranges_overrule_a_majority(end, letters, offset_ms):
    fixes = fixes_of(LAOS, changed(LAOS, end, shifting(letters, offset_ms)))
    assert len({fix.time_ns for fix in fixes} & {fix.time_ns for fix in clean_fixes(LAOS)}) == len(fixes) > 10


def test_a_system_that_is_really_measured_at_another_time_is_left_out():
    late = [[frame for frame in base if is_msm(frame, "E")] for base, _ in clean(STROMLO)]
    seconds = [
        ([old[0] if is_msm(frame, "E") else frame for frame in base], rover)
        for old, (base, rover) in zip([late[0]] * 2 + late, clean(STROMLO))
    ]
    fixes = fixes_of(STROMLO, seconds)
    assert len(fixes) >= len(clean_fixes(STROMLO)) - 2


@pytest.mark.parametrize("end", [BASE, ROVER], ids=["base", "rover"])
def test_a_majority_that_slips_by_a_millisecond_does_not_take_the_epoch_along(end):
    fixes = fixes_of(LAOS, changed(LAOS, end, shifting("RC", -1), SECONDS - 10))
    assert {(fix.time_ns, fix.age_s) for fix in fixes} <= {(fix.time_ns, 0) for fix in clean_fixes(LAOS)} and fixes


def test_a_message_that_comes_again_in_the_next_epoch_is_passed_over():
    seconds = [list(second) for second in clean(STROMLO)]
    for before, second in zip(clean(STROMLO)[5::3], seconds[6::3]):
        at = next(index for index, frame in enumerate(second[ROVER]) if is_msm(frame)) + 1
        second[ROVER] = second[ROVER][:at] + [f for f in before[ROVER] if is_msm(f, "C")] + second[ROVER][at:]
    assert list(map(vars, fixes_of(STROMLO, seconds))) == list(map(vars, clean_fixes(STROMLO)))


def empty_first(frames):
    return [flagged(emptied(frame), True) for frame in frames if is_msm(frame, "C")][:1] + frames


def all_last(frames):
    return [flagged(frame, True) if is_msm(frame) else frame for frame in frames]


def first_last(frames):
    return [flagged(frame, True) if is_msm(frame, "G") else frame for frame in frames]


def twice(frames):
    return [frame for frame in frames for _ in range(2)]


def burst_twice(frames):
    return frames * 2


@pytest.mark.parametrize("end", [BASE, ROVER], ids=["base", "rover"])
@pytest.mark.parametrize("change", [empty_first, all_last, first_last, twice, burst_twice])
def test_epochs_stay_whole_and_prompt(end, change):
    fixes, expected = fixes_of(STROMLO, changed(STROMLO, end, change)), clean_fixes(STROMLO)
    assert [(fix.time_ns, fix.satellites, fix.age_s) for fix in fixes[-25:]] == [
        (fix.time_ns, fix.satellites, fix.age_s) for fix in expected[-25:]
    ]


def abused(name, chance):
    """Each end gets a habit for some seconds, and mishaps to single messages throughout."""
    seconds = [[list(frames) for frames in second] for second in clean(name)]
    for end in (BASE, ROVER):
        letters = chance.choice(["G", "R", "E", "C", "GE", "RC", "GREJC"])
        shift = shifting(letters, chance.choice(OFFSETS_MS))
        habit, start = (
            chance.choice([shift, shift, shift, empty_first, all_last, first_last]),
            chance.randrange(SECONDS),
        )
        for second in seconds[start : start + chance.choice([1, 5, 15])]:
            second[end] = habit(second[end])
        rate, delayed = chance.choice([0, 0.02, 0.1]), []
        for second in seconds:
            frames, delayed = [*second[end][:1], *delayed, *second[end][1:]], []
            second[end] = []
            for frame in frames:
                sent = mishap(frame, chance, delayed) if is_msm(frame) and chance.random() < rate else [frame]
                second[end] += sent
            if chance.random() < rate:
                chance.shuffle(second[end])
    return seconds


def mishap(frame, chance, delayed):
    sent = chance.choice(
        [
            [shifted(frame, chance.choice(OFFSETS_MS))],
            [emptied(frame)],
            [flagged(emptied(frame), True), frame],
            [flagged(frame, chance.random() < 0.5)],
            [frame, frame],
            [],
        ]
    )
    if chance.random() < 0.3:
        delayed.append(frame)
    return sent


@pytest.mark.parametrize("name", [STROMLO, LAOS])
def test_no_exception_and_no_wrong_fix(name):
    counts = [len(fixes_of(name, abused(name, random.Random(seed)))) for seed in range(6)]
    assert sum(counts) > 0.5 * len(counts) * len(clean_fixes(name)) > 50


def test_orbits_that_one_wrong_time_made_expire_are_read_again():
    seconds = [list(second) for second in clean(STROMLO)]
    seconds[5][ROVER] = shifting("GREJC", DAY_MS)(seconds[5][ROVER])
    for end in (BASE, ROVER):
        seconds[10][end] = seconds[10][end] + [frame for frame in seconds[0][end] if not is_msm(frame)]
    assert len(fixes_of(STROMLO, seconds)) > 25


SCRIPT = """
    from fircar import Rover
    rover = Rover(systems="GEC", max_satellites=40, base_position_um=%r)
    for second in range(%d):
        rover.feed_corrections(open("0-%%d" %% second, "rb").read())
        rover.feed_receiver(open("1-%%d" %% second, "rb").read())
        while solution := rover.solve():
            print(solution.time_ns, solution.quality, solution.satellites)
    print(rover.corrections.problem(), rover.receiver.problem())
"""


@pytest.mark.parametrize("interpreter", ["unix", "float32"])
def test_a_board_repairs_what_the_host_does(interpreter):
    seconds = [
        (twice(empty_first(shifting("C", 14_000)(base))), shifting("GE", -2000)(rover))
        for base, rover in clean(STROMLO)[:8]
    ]
    files = {f"{end}-{at}": b"".join(second[end]) for at, second in enumerate(seconds) for end in (BASE, ROVER)}
    script = SCRIPT % (rover_for(STROMLO).settings.base_position_um, len(seconds))
    printed = interpreters.run(interpreter, script, files)
    assert printed == interpreters.run("cpython", script, files) and printed.count("fixed") > 4
