"""The files that the manual's examples name, all from one short simulated survey."""

import gzip
import shutil
import zipfile
from datetime import timedelta

from PIL import Image

from fircar.output.records import encode_base, encode_point, encode_track
from fircar.settings import Settings
from fircar_host import api
from fircar_host.coordinates import frames
from fircar_host.coordinates.positions import ecef_um
from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.rinex_writer import write_rinex
from tests.support import encoders, surveys
from tests.support.events import with_events
from tests.support.rinex_text import labelled

BASE_LLH = 47.7026647, 16.3016675, 751.6
BASE_XYZ = frames.to_ecef(*BASE_LLH).tolist()
_TIMES_S = range(25)


def write_files(folder):
    """Returns the rover's true position."""
    scenario = Scenario(base_llh=BASE_LLH)
    write_rinex(Simulation(scenario), _TIMES_S, folder).nav.rename(folder / "brdc.nav")
    for role in ("rover", "base"):
        (folder / f"{role}.obs.gz").write_bytes(gzip.compress((folder / f"{role}.obs").read_bytes()))
    with zipfile.ZipFile(folder / "network.zip", "w") as archive:
        archive.write(folder / "base.obs", "BASE135J.24o")
        archive.write(folder / "brdc.nav", "BASE135J.24p")
        archive.writestr("readme.txt", "Thank you for your order.\n")
    steps = list(Simulation(scenario).steps(_TIMES_S))
    _write_streams(steps, folder)
    _write_flight(folder)
    _write_results(folder)
    _write_antex(folder / "igs20.atx")
    return steps[0].truth_m.tolist()


def save_photo(path, taken):
    exif = Image.Exif()
    if taken:
        exif.get_ifd(0x8769)[0x9003] = taken.strftime("%Y:%m:%d %H:%M:%S")
    Image.new("L", (8, 8)).save(path, exif=exif)


def _write_streams(steps, folder):
    rovers, bases = (encoders.with_lock_times([getattr(step, role) for step in steps]) for role in ("rover", "base"))
    with open(folder / "rover.ubx", "wb") as rover_log, open(folder / "base.rtcm3", "wb") as base_log:
        for step, rover, base in zip(steps, rovers, bases):
            base_log.writelines(map(encoders.ephemeris_message, step.ephemerides))
            base_log.write(encoders.station(0, step.base_position_um) + encoders.msm_epoch(*base))
            rover_log.write(encoders.rawx_epoch(*rover))


def _write_flight(folder):
    (folder / "images").mkdir()
    times = with_events(folder / "rover.obs.gz", folder / "flight.obs", {3: 0.4, 7: 0.1, 16: 0.7}.get)
    for number, time in enumerate(times):
        save_photo(folder / "images" / f"DJI_{number:04}.JPG", time + timedelta(hours=2))


def _write_results(folder):
    files = [folder / name for name in ("rover.obs", "base.obs", "brdc.nav")]
    api.write_pos(folder / "rover.pos", api.replay(*files))
    for name in ("rtklib.pos", "truth.pos"):
        shutil.copy(folder / "rover.pos", folder / name)
    (folder / "logs").mkdir()
    base = encode_base(surveys.START_S * 10**9, ecef_um(*(metres + 1 for metres in BASE_XYZ)), 0, Settings())
    track, points = map(encode_track, surveys.short_walk()), map(encode_point, surveys.marks(["P1", "P2"]))
    (folder / "logs" / "2025-09-12.fcl").write_bytes(b"".join([base, *track]))
    (folder / "logs" / "points.fcl").write_bytes(b"".join([base, *points]))
    shutil.copy(folder / "logs" / "2025-09-12.fcl", folder)


def _write_antex(path):
    lines = [("     1.4", "ANTEX VERSION / SYST"), ("TRM55971.00     NONE", "TYPE / SERIAL NO")]
    lines += [("     0.0  90.0  90.0", "ZEN1 / ZEN2 / DZEN"), ("   G01", "START OF FREQUENCY")]
    lines += [("      0.00      0.00     66.00", "NORTH / EAST / UP"), ("   NOAZI    0.00    0.00", "")]
    lines += [("   G01", "END OF FREQUENCY"), ("", "END OF ANTENNA")]
    path.write_text("".join(labelled(*line) for line in lines))
