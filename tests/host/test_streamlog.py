import gzip
from datetime import date

import pytest

from fircar.gnss.gpstime import calendar, gps_seconds
from fircar.gnss.observations import Epoch
from fircar_host.common.errors import InputError
from fircar_host.reading.streamlog import StreamLog
from tests.support import encoders, needs
from tests.support.decoding import NOON_NS, SECOND_NS

# Epochs, the day of the first item, and whether the log can tell that day itself.
LOGS = {
    "rtcm/20221213-010900.rtcm": (60, (2022, 12, 13), True),
    "rtcm/eph.rtcm": (0, (2018, 8, 3), True),
    "rtcm/pygpsdata-NTRIP-USCL00CHL0.log": (1, (2024, 3, 13), True),
    "rtcm/pygpsdata-rtcm3.log": (158, (2022, 2, 8), False),
    "rtcm/switch-legacy-msm-legacy-msm.rtcm": (422, (2018, 5, 23), True),
    "rtcm/testglo.rtcm3": (186, (2009, 12, 18), False),
    "rtcm/ublox-zed-f9r.log": (30, (2025, 4, 11), True),
    "ubx/20210809-121012-ubx-nmea-data.ubx": (132, (2021, 8, 9), True),
    "ubx/F9T-L2-5min.ubx.gz": (299, (2025, 8, 11), True),
    "ubx/GPS1.ubx": (450, (2025, 10, 27), True),
    "ubx/gnss_1730.ubx": (536, (2025, 8, 28), True),
    "ubx/pygpsdata_testobsnavdata.log": (75, (2026, 4, 13), True),
    "ubx/ublox-x20p.log": (0, (2026, 3, 7), True),
}


def written(tmp_path, content, name="log"):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


def epochs(items):
    return [item for item in items if isinstance(item, Epoch)]


def test_the_table_lists_every_real_log():
    found = {f"{kind}/{path.name}" for kind in ("rtcm", "ubx") for path in needs.data(kind).iterdir()}
    assert found - {"ubx/GPS1.nav", "ubx/GPS1.obs.gz"} == set(LOGS)


@pytest.mark.parametrize("name", LOGS)
def test_every_real_log_is_read_and_dated(name):
    count, day, dates_itself = LOGS[name]
    log = StreamLog(needs.data(name), day=None if dates_itself else date(*day))
    items = list(log.items())
    times_s = [epoch.time_ns / SECOND_NS for epoch in epochs(items)]
    assert len(times_s) == count and times_s == sorted(set(times_s))
    assert calendar(int(times_s[0]) if count else items[0].toe_s)[:3] == day
    assert (log.own_time_s() is not None) == dates_itself


@pytest.mark.parametrize(("name", "cause"), [("testglo.rtcm3", "1024"), ("pygpsdata-rtcm3.log", "times of the week")])
def test_an_ambiguous_date_is_asked_for(name, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}.*--date"):
        list(StreamLog(needs.data("rtcm", name)).items())


def test_a_logs_own_date_counts_before_the_one_given():
    first = epochs(StreamLog(needs.data("rtcm/20221213-010900.rtcm"), day=date(2020, 1, 1)).items())[0]
    assert calendar(first.time_ns // SECOND_NS) == (2022, 12, 13, 1, 9, 22)


def test_another_files_time_dates_a_log():
    first = epochs(StreamLog(needs.data("rtcm/pygpsdata-rtcm3.log"), near_s=gps_seconds(2022, 2, 6)).items())[0]
    assert calendar(first.time_ns // SECOND_NS)[:3] == (2022, 2, 8)


@pytest.mark.parametrize("station", ["STR17", "STR24"])
def test_every_second_across_the_week_ends_is_one_whole_epoch(station):
    found = epochs(StreamLog(needs.data("stromlo-rtcm-rollover", f"week-rollover-{station}.rtcm3")).items())
    assert {after.time_ns - before.time_ns for before, after in zip(found, found[1:])} == {SECOND_NS}
    assert found[0].time_ns < gps_seconds(2018, 7, 15) * SECOND_NS < found[-1].time_ns
    assert all({name[0] for name in epoch.signals} == set("GECJR") for epoch in found[1:-1])


def test_each_epoch_comes_with_the_newest_announcement_and_the_first_holds_from_the_start():
    placed = list(StreamLog(needs.data("rtcm/switch-legacy-msm-legacy-msm.rtcm")).announced_epochs())
    positions = {(e.station, station.position_um) for e, station in placed if station.number == e.station}
    assert len(positions) == len({station for station, _ in positions}) == 4
    assert placed[0][0].station == placed[0][1].number and placed[0][0].antenna


def test_a_later_stations_position_is_not_carried_back_to_an_earlier_one(tmp_path):
    signals, path = {"G1C": {5: (21 * 10**12, 0, 45, 60000, False)}}, tmp_path / "log"
    seven, zero, after = (encoders.msm(NOON_NS + n * SECOND_NS, signals, station=7 * (not n)) for n in range(3))
    path.write_bytes(seven + zero + encoders.station(1, (6378 * 10**9, 10**9, 10**9)) + after)
    placed = StreamLog(path, near_s=NOON_NS // SECOND_NS).announced_epochs()
    assert [(epoch.station, station and station.number) for epoch, station in placed] == [(7, None), (0, 1), (0, 1)]


def test_epochs_before_a_time_can_be_left_empty():
    log = StreamLog(needs.data("ubx/F9T-L2-5min.ubx.gz"))
    whole = epochs(log.items())
    log.skip_to(whole[200].time_ns // SECOND_NS)
    quick = epochs(log.items())
    assert [epoch.time_ns for epoch in quick] == [epoch.time_ns for epoch in whole]
    assert not quick[100].signals and quick[200].signals.keys() == whole[200].signals.keys()


def test_a_pass_without_measuring_gives_the_same_ephemerides():
    for name in ("rtcm/ublox-zed-f9r.log", "ubx/pygpsdata_testobsnavdata.log"):
        log = StreamLog(needs.data(name))
        others = [vars(item) for item in log.items() if not isinstance(item, Epoch)]
        assert others and [vars(item) for item in log.items(measuring=False) if not isinstance(item, Epoch)] == others


def test_an_epoch_cut_short_by_the_end_of_a_compressed_file_is_kept(tmp_path):
    message = encoders.msm(NOON_NS, {"G1C": {5: (21 * 10**12, 0, 45, 9000, False)}}, more=True)
    path = written(tmp_path, gzip.compress(message + message[:20]))
    assert [epoch.time_ns for epoch in StreamLog(path, day=date(2026, 1, 7)).items()] == [NOON_NS]


def test_arcs_of_two_files_differ(tmp_path):
    frame = encoders.rawx(NOON_NS, encoders.measurement())
    arcs = {next(StreamLog(written(tmp_path, frame, name)).items()).signals["G1C"][5][3] for name in "ab"}
    assert len(arcs) == 2


def test_a_file_without_frames_is_refused(tmp_path):
    with pytest.raises(InputError, match="log: .*no UBX or RTCM"):
        list(StreamLog(written(tmp_path, b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n" * 100)).items())
