"""A room without a sound card: a private sound server whose loudspeakers feed its microphone.

The sinks `spk`, the default, and `spk2` are heard on the default source `mic`, and so is a talker
who is played to the sink `room`.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

from element.manual import plugin_environment
from support import acoustics, audio

RATE = 16000
GRAPH_RATE = 48000
TIMEOUT_S = 60
SERVERS = ("pulseaudio", "pipewire")
ECHO_MS = {"spk": 80, "spk2": 140}
SINKS = (*ECHO_MS, "room")


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def _configure_pulseaudio(home: Path) -> list[str]:
    """Returns the commands that make up the server."""
    modules = [
        f"native-protocol-unix socket={home}/pulse/native auth-anonymous=1 auth-cookie-enabled=0",
        *(f"null-sink sink_name={sink} rate={RATE} channels=1 format=float32le norewinds=1"
          for sink in SINKS),
        *(f"loopback source={sink}.monitor sink=room latency_msec={ms} adjust_time=0 "
          "source_dont_move=true sink_dont_move=true" for sink, ms in ECHO_MS.items()),
        "remap-source source_name=mic master=room.monitor"]
    # No microphone gives the loudspeaker's very samples, which would rightly raise a warning.
    _write(home / "pulse/room.pa", "".join(f"load-module module-{each}\n" for each in modules)
           + "set-source-volume mic 0xff00\n")
    return [f"pulseaudio -n -F '{home}/pulse/room.pa' --daemonize=no --exit-idle-time=-1 "
            "--use-pid-file=no --disable-shm=yes"]


def _configure_pipewire(home: Path) -> list[str]:
    def wire(sink: str, output: dict[str, object], module: str,
             arguments: dict[str, object]) -> dict[str, object]:
        return {"name": f"libpipewire-module-{module}", "args": arguments | {
            "audio.position": ["MONO"],
            "capture.props": {"target.object": sink, "stream.capture.sink": True, **pinned},
            "playback.props": output}}

    # PipeWire can open a recording so late that its timestamps put the echo before its cause. Only
    # a room's tail then tells the two apart.
    def loudspeaker(sink: str, delay_ms: int) -> dict[str, object]:
        response = acoustics.room(GRAPH_RATE, delay_ms, 0.12, delay_ms / 1000, 10.0)
        audio.write(home / f"{sink}.wav", response, GRAPH_RATE)
        node = {"type": "builtin", "name": "room", "label": "convolver",
                "config": {"filename": str(home / f"{sink}.wav")}}
        return wire(sink, {"target.object": "room", **pinned}, "filter-chain",
                    {"filter.graph": {"nodes": [node]}})

    pinned = {"node.dont-reconnect": True}
    _write(home / "pipewire/pipewire.conf.d/room.conf", json.dumps({
        # As in a virtual machine: a period of 21 ms, which a busy machine can keep up with.
        "context.properties": {"default.clock.min-quantum": 1024},
        "context.objects": [{"factory": "adapter", "args": {
            "factory.name": "support.null-audio-sink", "media.class": "Audio/Sink",
            "node.name": sink, "audio.position": ["MONO"]}} for sink in SINKS],
        "context.modules": [
            *(loudspeaker(sink, ms) for sink, ms in ECHO_MS.items()),
            wire("room", {"node.name": "mic", "media.class": "Audio/Source"}, "loopback", {})]},
        indent=1))
    # WirePlumber must leave the machine's devices alone. 0.4 reads Lua, and 0.5 its own format.
    if Path("/usr/share/wireplumber/main.lua.d").is_dir():
        _write(home / "wireplumber/bluetooth.lua.d/90-enable-all.lua", "")
        _write(home / "wireplumber/main.lua.d/89-no-devices.lua", "".join(
            f"{kind}_monitor.enable = function() end\n" for kind in ("alsa", "v4l2", "libcamera")))
    else:
        _write(home / "wireplumber/wireplumber.conf.d/no-devices.conf", json.dumps({
            "wireplumber.profiles": {"main": {
                f"hardware.{kind}": "disabled"
                for kind in ("audio", "bluetooth", "video-capture")}}}))
    return [f"dbus-daemon --session --nofork --address=unix:path={home}/bus",
            "pipewire", "wireplumber", "pipewire-pulse"]


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.05)


def free_ports(count: int, kind: int = socket.SOCK_DGRAM) -> list[int]:
    sockets = [socket.socket(socket.AF_INET, kind) for _ in range(count)]
    for each in sockets:
        each.bind(("127.0.0.1", 0))
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


class Room:
    """Every program that is started in it ends with it. They run in `folder`."""

    def __init__(self, folder: Path, server: str) -> None:
        self.folder = folder
        self.server = server
        # Not in `folder`, since the path of a socket has to be short.
        self._home = tempfile.TemporaryDirectory()
        home = self._home.name
        self.environment = {
            name: value for name, value in plugin_environment().items()
            if not name.startswith(("DISPLAY", "PULSE_", "PIPEWIRE_", "WIREPLUMBER_", "XDG_"))}
        self.environment.update(
            HOME=home, XDG_RUNTIME_DIR=home, XDG_CONFIG_HOME=home,
            PULSE_SERVER=f"unix:{home}/pulse/native", DBUS_SYSTEM_BUS_ADDRESS="disabled:",
            DBUS_SESSION_BUS_ADDRESS=f"unix:path={home}/bus")
        self._programs: list[subprocess.Popen[str]] = []
        self.daemons: list[subprocess.Popen[str]] = []

    def configure(self, name: str, text: str) -> None:
        """Writes a file under the user's configuration folder."""
        _write(Path(self._home.name) / name, text)

    def __enter__(self) -> "Room":
        # A desktop gives its audio priority too. Every program in the room inherits it.
        with contextlib.suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, -15)
        home = Path(self._home.name)
        configure = _configure_pipewire if self.server == "pipewire" else _configure_pulseaudio
        sockets = {"dbus-daemon": "bus", "pipewire": "pipewire-0"}
        try:
            for command in configure(home):
                self.daemons.append(self.start(f"env -u LD_PRELOAD {command} >>server.log 2>&1"))
                wait_until((home / sockets.get(command.split()[0], "")).exists, command)
            self.set_default("sink", "spk")
            self.set_default("source", "mic")
        except TimeoutError as error:
            self.__exit__(None, None, None)
            raise RuntimeError((self.folder / "server.log").read_text()) from error
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None,
                 traceback: TracebackType | None) -> None:
        for program in reversed(self._programs):
            program.kill()
            program.wait()
        self._home.cleanup()

    def start(self, line: str) -> "subprocess.Popen[str]":
        """Runs one shell command."""
        self._programs.append(subprocess.Popen(
            ["sh", "-c", "exec " + line], cwd=self.folder, env=self.environment, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
        return self._programs[-1]

    def pactl(self, arguments: str) -> str:
        return self.start(f"timeout 5 pactl {arguments}").communicate()[0].strip()

    def set_default(self, kind: str, name: str) -> None:
        def is_set() -> bool:
            return (not self.pactl(f"set-default-{kind} {name}")
                    and self.pactl(f"get-default-{kind}") == name)

        wait_until(is_set, f"the default {kind} {name}")

    def record(self, device: str, name: str) -> "subprocess.Popen[str]":
        return self.start(f"parec --device={device} --latency-msec=20 --file-format=wav "
                          f"--format=float32le --rate={RATE} --channels=1 {name}")

    def play(self, device: str, name: str) -> "subprocess.Popen[str]":
        return self.start(f"paplay --device={device} --latency-msec=200 {name}")


def interrupt(*programs: "subprocess.Popen[str]") -> str:
    """As Ctrl-C does. Returns what they printed, and fails unless all end well."""
    for program in programs:
        program.send_signal(signal.SIGINT)
    printed = "".join(program.communicate(timeout=TIMEOUT_S)[0] for program in programs)
    if any(program.returncode != 0 for program in programs):
        raise RuntimeError(printed)
    return printed
