"""From what a running board saw (fircar_device.checkup) to what its owner should mend."""

import statistics
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

Facts = dict[str, Any]

_FEWEST_ORBITS = 6
_DAMAGED_SHARE, _SKIPPED_SHARE = 0.02, 0.25
_SCARCE_HEAP_BYTES, _SCARCE_STORAGE_BYTES = 34_000, 151_000  # what a search needs, and an hour of track
_WIRING = "check power and ground, and that its TX goes to {}_rx_pin"


class Finding(NamedTuple):
    part: str
    seen: str
    advice: str = ""  # empty where all is well

    def __str__(self) -> str:
        line = f"{'MEND' if self.advice else 'ok':6}{self.part:13}{self.seen}"
        return f"{line}\n{'':19}-> {self.advice}" if self.advice else line


def findings(facts: Facts, config: dict[str, Any]) -> Iterator[Finding]:
    yield _receiver(facts, config)
    yield _corrections(facts, config)
    yield _storage(facts["storage"])
    yield _heap(facts)
    if facts["times ms"]:
        yield _time(facts)
        yield _position(facts)


def _receiver(facts: Facts, config: dict[str, Any]) -> Finding:
    stream = facts["receiver"]
    seen = f"{config['receiver_baud']} baud; {_traffic(stream)}; {facts['orbits']} orbits"
    if not stream["epochs"] and config["receiver"] == "u-blox" and "u-blox" in facts["setup"]:
        advice = (
            f"{facts['setup']}: {_WIRING.format('receiver')} and its RX to receiver_tx_pin, or set receiver = other"
        )
    elif not stream["epochs"]:
        advice = _line_advice(stream, "receiver", config["receiver_baud"]) or stream["problem"] or facts["setup"]
    elif len({name[1] for name in stream["signals"] if name[0] == "G"}) == 1:
        advice = "it tracks GPS on one band only: turn the second on, and use an antenna for both"
    elif facts["orbits"] < _FEWEST_ORBITS:
        advice = "wait a minute under open sky; with receiver = other, turn on RTCM 1019, 1042 and 1046"
    else:
        advice = _loss_advice(stream, "receiver")
    return Finding("receiver", seen, advice)


def _corrections(facts: Facts, config: dict[str, Any]) -> Finding:
    stream, links = facts["corrections"], "; ".join(filter(None, facts["links"]))
    source = "a caster" if config["caster"] else config["corrections"]
    source += f" at {config['radio_baud']} baud" if source == "radio" else ""
    if not stream["epochs"]:
        by_radio = config["corrections"] == "radio" and _line_advice(stream, "radio", config["radio_baud"])
        advice = by_radio or stream["problem"] or links or "nothing came; see that the base is sending"
    elif not facts["base placed"]:
        advice = "the base has not said where it is: turn its 1005 on, or set base_llh"
    else:
        advice = facts["base"] or stream["problem"] or _loss_advice(stream, "radio")
    return Finding("corrections", f"{source}; {_traffic(stream)}", advice)


def _traffic(stream: Facts) -> str:
    signals = " ".join(f"{name}:{count}" for name, count in sorted(stream["signals"].items()))
    counts = f"{stream['epochs']} epochs in {stream['frames']} frames, {stream['damaged']} damaged"
    return f"{counts}; {signals or 'no signals'}"


def _line_advice(stream: Facts, name: str, baud: int) -> str:
    if not stream["bytes"]:
        return f"nothing comes: {_WIRING.format(name)}"
    if stream["baud"] == 0:
        return "bytes come, but make no sense at any baud rate: check the ground wire, and that the signal is 3.3 V"
    return f"it sends at {stream['baud']} baud: set {name}_baud to that" if stream["baud"] not in (None, baud) else ""


def _loss_advice(stream: Facts, name: str) -> str:
    if stream["overruns"]:
        return "the board's buffer overflowed: send fewer messages"
    if stream["damaged"] > 1 + _DAMAGED_SHARE * stream["frames"]:
        return f"frames arrive damaged: shorten the wires or the link, or lower {name}_baud"
    return ""


def _storage(storage: tuple[str, int] | None) -> Finding:
    if storage is None:
        return Finding("storage", "the log is off")
    problem, free_bytes = storage
    if problem:
        return Finding(
            "storage", problem, "`fircar pull --delete` makes room; a card needs FAT32, and its wires checked"
        )
    advice = "`fircar pull --delete` makes room" if free_bytes < _SCARCE_STORAGE_BYTES else ""
    return Finding("storage", f"written and read back; {free_bytes // 1000} kB free", advice)


def _heap(facts: Facts) -> Finding:
    seen = f"{facts['least free'] // 1000} kB free at the least; {facts['faults']} faults"
    short = facts["faults"] or facts["least free"] < _SCARCE_HEAP_BYTES
    return Finding(
        "heap", seen, "lower max_satellites or turn the page off; if faults go on, report them" * bool(short)
    )


def _time(facts: Facts) -> Finding:
    times_ms: list[int] = sorted(Counter(facts["times ms"]).elements())
    seen = f"median {statistics.median_low(times_ms)} ms an epoch, worst {times_ms[-1]}; {facts['skipped']} skipped"
    slow = facts["skipped"] > _SKIPPED_SHARE * (len(times_ms) + facts["skipped"])
    return Finding("time", seen, "lower rate_hz or max_satellites, and leave fast_clock on" * slow)


def _position(facts: Facts) -> Finding:
    seen = ", ".join(f"{count} {quality}" for quality, count in facts["qualities"].items())
    if "fixed" in facts["qualities"]:
        return Finding("position", seen)
    return Finding("position", seen, f"no fix: {facts['reason']}; see docs/board.md")
