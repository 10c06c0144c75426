"""On the Unix port: puts the stand-in hardware in place, runs main.py on the built tree, and copies the logs out."""

import os
import select
import sys

import ble
import chip
import loopback
import storage
import vfs
import wifi
import world

scenario = world.scenario


def filesystem(kind, device, **options):
    try:
        volume = kind(device, **options)
        volume.statvfs("/")
        list(volume.ilistdir("/"))
    except OSError:
        kind.mkfs(device, **options)
        volume = kind(device, **options)
    return volume


def prepare_media():
    flash = filesystem(vfs.VfsLfs2, storage.Image("flash.img", 4096), progsize=256)
    for name in os.listdir("install"):
        parts = name.split(":")  # which stands for a slash
        for depth in range(1, len(parts)):
            if parts[depth - 1] not in [entry[0] for entry in flash.ilistdir("/" + "/".join(parts[: depth - 1]))]:
                flash.mkdir("/".join(parts[:depth]))
        with open("install/" + name, "rb") as source, flash.open(name.replace(":", "/"), "wb") as target:
            target.write(source.read())
        os.remove("install/" + name)
    filesystem(vfs.VfsFat, storage.Image("card.img", 512))


def copy_logs(volume, target):
    if "logs" in [entry[0] for entry in volume.ilistdir("/")]:
        for entry in volume.ilistdir("/logs"):
            with volume.open("/logs/" + entry[0], "rb") as source, open(target + entry[0], "wb") as copy:
                while data := source.read(4096):
                    copy.write(data)


class Select:
    """A poll that waits does so in virtual time, for one of an ESP32's ticks."""

    POLLIN, POLLOUT = select.POLLIN, select.POLLOUT

    class poll:
        def __init__(self):
            self._real = select.poll()
            self.register, self.ipoll = self._real.register, self._real.ipoll

        def poll(self, wait_ms):
            if wait_ms:
                world.idle(10)
            return self._real.poll(0)


def built(module, name):
    """The module and the name that the build has made of these."""
    file, short = scenario["names"][module + ":" + name]
    __import__(file)
    return sys.modules[file], short


def once_the_hardware_runs(*actions):
    """Our hooks load the core, which the program must be seen not to do too early."""
    program, name = built("fircar_device.program", "unload")
    unload = getattr(program, name)

    def unload_and_hook(*names):
        unload(*names)
        if "fircar_device.startup" in names:
            for action in actions:
                action()

    setattr(program, name, unload_and_hook)


def slow_the_processor():
    """Solving takes the time that it would on a board, and runs out of heap when the scenario says."""
    if world.during("heap_full"):
        raise MemoryError
    Engine = getattr(*built("fircar.rtk.engine", "Engine"))
    solve = Engine.solve

    def timed_solve(engine, epoch):
        if world.during("heap_full"):
            raise MemoryError
        solution = solve(engine, epoch)
        slow_ms = scenario.get("slow_ms", 2000)
        world.pass_time(9000 if world.during("hang") else slow_ms if world.during("slow") else scenario["solve_ms"])
        world.log("solved", solution.time_ns // 1_000_000)
        return solution

    Engine.solve = timed_solve


def time_the_messages():
    Console = getattr(*built("fircar_device.console", "Console"))
    say = Console.say

    def timed_say(console, *lines):
        world.log("said", lines[0])
        say(console, *lines)

    Console.say = timed_say


def run():
    sys.modules.update(time=world, machine=chip, network=wifi, bluetooth=ble, select=Select, socket=loopback)
    setattr(*built("fircar_device.system", "write_usb") + (chip.write_usb,))
    if "caster_port" in scenario:
        wifi.Caster(scenario["caster_port"])
    once_the_hardware_runs(slow_the_processor, time_the_messages)
    vfs.mount(vfs.VfsLfs2(storage.Flash("flash.img", chip.without_interrupts), progsize=256), "/flash")
    os.chdir("/flash")
    try:
        if "call" in scenario:
            from fircar_device import startup

            print(getattr(startup, scenario["call"])())
        elif "check_s" in scenario:
            from fircar_device.checkup import observe

            world.log("saw", repr(observe(scenario["check_s"])))
        else:
            import main  # noqa: F401
        world.log("repl")
        world.pass_time(scenario["end_ms"])
    except world.PowerOff:
        pass
    print(world.now_ms, "spun", world.spun_ms, file=sys.stderr)
    os.chdir(world.HOME)


prepare_media()
run()
flash = vfs.VfsLfs2(storage.Image("flash.img", 4096), progsize=256)
copy_logs(flash, "flash/")
with flash.open("fircar.conf", "rb") as source, open("fircar.conf", "wb") as copy:
    copy.write(source.read())
copy_logs(vfs.VfsFat(storage.Image("card.img", 512)), "card/")
