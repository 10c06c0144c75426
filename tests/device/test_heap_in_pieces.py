import pytest

from tests.support import interpreters

SCRIPT = """
    import os, vfs
    from fircar.solution import Solution
    from fircar_device import flash, logbook, system

    class Ram:
        data = memoryview(bytearray(b"\\xff" * 131072))
        def readblocks(self, block, buffer, offset):
            buffer[:] = self.data[block * 4096 + offset :][: len(buffer)]
        def writeblocks(self, block, buffer, offset):
            self.data[block * 4096 + offset :][: len(buffer)] = buffer
        def ioctl(self, operation, block):
            return 32 if operation == 4 else 4096 if operation == 5 else 0

    vfs.VfsLfs2.mkfs(Ram(), progsize=256)
    vfs.mount(vfs.VfsLfs2(Ram(), progsize=256), "/flash")
    os.chdir("/flash")
    book = logbook.Logbook(flash.Flash(None), 0, None)
    book.advance(0)
    if not {spare}:
        system.release_spare()

    pieces = [None] * 2000
    try:
        for index in range(len(pieces)):
            pieces[index] = b"x" * 400
    except MemoryError:
        pass
    for index in range(0, len(pieces), 2):
        pieces[index] = None
    try:
        for second in range(5):
            book.add_track(Solution(second))
            book.flush()
        print(os.stat("logs/1980-01-06.fcl")[6])
    except MemoryError:
        print("no room")
"""


@pytest.mark.parametrize(("spare", "expected"), [(True, "210"), (False, "no room")])
def test_the_spare_piece_opens_the_log_when_no_other_hole_is_large_enough(spare, expected):
    assert interpreters.run("unix", SCRIPT.format(spare=spare), heap_kb=512).strip() == expected


def test_a_float_rover_with_no_room_to_search_says_so():
    script = """
        import gc
        from fircar import Rover, Solution
        from fircar_device.status import Status
        class Part:
            setting_up, overruns, trouble, medium = True, 0, "", None
        Part.inlet = Part
        status, solution = Status(Rover(), Part, None, Part), Solution(0)
        def says(quality):
            solution.quality = quality
            status.note_solution(solution)
            return "too little heap to search for integers" in status.report()
        roomy = says("float")
        ballast = None
        while gc.mem_free() > 60_000:
            for _ in range(200):
                ballast = [ballast]  # small enough for any hole
            gc.collect()
        print(roomy, says("float"), says("fixed"))
    """
    assert interpreters.run("unix", script, heap_kb=1024).split() == ["False", "True", "False"]
