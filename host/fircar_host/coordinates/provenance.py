"""Puts into words what an engine's solutions rest on, and what became of its base."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fircar.doors.engine import Settings
from fircar_host.coordinates.antennas import Antennas
from fircar_host.coordinates.description import ANNOUNCED, GIVEN, Description
from fircar_host.coordinates.geoid import Geoid

if TYPE_CHECKING:
    from fircar.doors.engine import Engine, Moves

_NOTABLE_M = 0.01
_TOLD_APART = "base_position_um", "rover_antenna", "base_antenna"  # settings with notes of their own


def describe(
    engine: "Engine",
    antennas: Antennas,
    antenna_height_m: float = 0.0,
    inputs: Iterable[str] = (),
    datum: str = "",
    geoid: Geoid | None = None,
) -> Description:
    base = engine.base
    base_um = base.moves and base.moves.first_um or base.position_um
    return Description(
        base_um=base_um,
        base_source=(GIVEN if base.given else ANNOUNCED) if base_um else "",
        base_changes=base.moves.changes if base.moves else 0,
        datum=datum,
        on_ground=bool(antenna_height_m),
        antenna_height_m=antenna_height_m or None,
        rover_antenna=antennas.names[0],
        base_antenna=antennas.names[1],
        calibration=antennas.source,
        geoid=geoid.name if geoid else "",
        settings=_settings_text(engine.settings),
        inputs=tuple(inputs),
    )


def base_remarks(engine: "Engine", warned: bool = False) -> list[str]:
    """`warned` is whether the user has been told that the ranges disagree with the position."""
    base = engine.base
    remarks = _movements(base.moves, base.given) if base.moves else []
    if base.impossible:
        remarks.append(f"impossible base positions passed over: {base.impossible}")
    if base.misplaced:
        effect = "there is no fix" if base.reason else "all positions are that far off"
        remarks.append(f"{base.status}, so {effect}; give the right one with --base-llh or --base-xyz")
    elif base.doubts > 1 and not warned:
        remarks.append(f"{base.status}; if that is so, all positions are that far off")
    announced_id = base.moves.placed_id if base.moves else base.announced and base.announced.number
    if not base.given and base.position_um and None is not announced_id != base.station is not None:
        remarks.append(
            f"the base's position is announced for station {announced_id} and its observations are from station "
            f"{base.station}; it was used, as no other was announced"
        )
    if base.lag and base.lag.largest_s:
        remarks.append(
            f"the base's time tags do not fit its measurements, as when a converter rounds them; the offset was "
            f"estimated, and reached {base.lag.largest_s * 1e3:.2f} ms"
        )
    return remarks


def _movements(moves: "Moves", given: bool) -> list[str]:
    remarks = []
    if moves.changes:
        how_often = "once, by" if moves.changes == 1 else f"{moves.changes} times, by up to"
        remarks.append(f"the base's position changed {how_often} {moves.furthest_m:.2f} m")
    if moves.away:
        cause = "the position given no longer holds" if given else "no position was announced for that"
        remarks.append(f"{moves.status} and {cause}, so there was no fix from then on")
    kept = not moves.away and moves.unfollowed_m > _NOTABLE_M
    if count := moves.passed_over + kept:
        furthest_m = max(moves.passed_m, kept * moves.unfollowed_m)
        what = "ever new positions" if moves.wandering else "another position" if count == 1 else f"{count} positions"
        remarks.append(
            f"the base announced {what}, up to {furthest_m:.2f} m away, while its observations stayed put; the one in "
            "use was kept, so the baseline is right; to be sure of the coordinates, give --base-llh or --base-xyz"
        )
    return remarks


def _settings_text(settings: Settings) -> str:
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in vars(settings).items()
        if name not in _TOLD_APART
    )
