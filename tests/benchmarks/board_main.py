"""What board_program.py runs on the emulator: main.py, in no more heap than the file `heap` says."""

import gc

with open("heap") as file:
    heap_bytes = int(file.read())
gc.collect()
ballast = bytearray(max(0, gc.mem_free() - heap_bytes) if heap_bytes else 0)
print("heap", gc.mem_free())

from fircar_device.program import main as at_top  # noqa: E402, F401
