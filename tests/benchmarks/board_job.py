"""What board.py runs on the emulator, and on CPython for comparison: bytes in, NMEA out, one line for each epoch."""

import gc
import json
import sys
import time

# As in the board's program, which reads its UARTs in chunks and collects garbage for each status message.
CHUNK_BYTES = 256
COLLECT_EVERY = 5

ON_BOARD = sys.implementation.name == "micropython"
with open("job.json") as file:
    JOB = json.load(file)
base_buffer, rover_buffer = memoryview(bytearray(4096)), memoryview(bytearray(4096))
gc.collect()
ballast = bytearray(gc.mem_free() - JOB["heap_bytes"] if ON_BOARD and JOB["heap_bytes"] else 0)


def solve_epoch(rover, formatter, base_bytes, rover_bytes, collect):
    for feed, data in ((rover.feed_corrections, base_bytes), (rover.feed_receiver, rover_bytes)):
        for start in range(0, len(data), CHUNK_BYTES):
            feed(data[start : start + CHUNK_BYTES])
    solution = rover.solve()
    if solution:
        formatter.format(solution)
    if collect:
        gc.collect()
    return solution


def main(streams):
    gc.collect()
    not_ours = gc.mem_alloc() if ON_BOARD else 0
    if ON_BOARD:
        import fircar_device.in_place  # noqa: F401
    from fircar import Rover, Settings, Solution
    from fircar.output.nmea import NmeaFormatter

    def take(buffer):
        piece = buffer[: int.from_bytes(streams.read(2), "big")]
        streams.readinto(piece)
        return piece

    rover, formatter = Rover(Settings(**JOB["settings"])), NmeaFormatter()
    while frame := take(base_buffer):
        rover.feed_corrections(frame)
    for number in range(JOB["epochs"]):
        if JOB["forget"]:
            rover.engine.reset()
        base_bytes, rover_bytes = take(base_buffer), take(rover_buffer)
        collect = number % COLLECT_EVERY == 0
        start = time.ticks_us() if ON_BOARD else 0
        solution = solve_epoch(rover, formatter, base_bytes, rover_bytes, collect) or Solution(0)
        if ON_BOARD:
            costs = [time.ticks_diff(time.ticks_us(), start) / 1000, gc.mem_alloc() - not_ours if collect else 0, None]
        else:
            costs = [0, 0, [satellite for satellite, _, _ in rover.engine.sky_view()]]
        print(json.dumps([solution.quality, solution.method, solution.position_um] + costs))


with open("streams", "rb") as file:
    main(file)
