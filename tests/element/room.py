"""A room without a sound card: a private PulseAudio whose loudspeaker feeds its microphone."""

import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from types import TracebackType

from element.manual import plugin_environment

RATE = 16000
TIMEOUT_S = 60

SETUP = """
load-module module-native-protocol-unix socket={folder}/native auth-anonymous=1 \
auth-cookie-enabled=0
load-module module-null-sink sink_name=spk rate={rate} channels=1 format=float32le norewinds=1
load-module module-null-sink sink_name=room rate={rate} channels=1 format=float32le norewinds=1
load-module module-loopback source=spk.monitor sink=room latency_msec=80 adjust_time=0
set-default-sink spk
set-default-source room.monitor
"""


def free_ports(count: int) -> list[int]:
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(count)]
    for each in sockets:
        each.bind(("127.0.0.1", 0))
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


class Room:
    """Every program that is started in it ends with it. They run in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # Not in `folder`, since the path of a socket has to be short.
        self._home = tempfile.TemporaryDirectory()
        home = self._home.name
        Path(home, "room.pa").write_text(SETUP.format(folder=home, rate=RATE))
        self._environment = {
            **plugin_environment(), "HOME": home, "XDG_RUNTIME_DIR": home, "XDG_CONFIG_HOME": home,
            "PULSE_RUNTIME_PATH": home, "PULSE_SERVER": f"unix:{home}/native",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:", "DBUS_SYSTEM_BUS_ADDRESS": "disabled:"}
        for name in ("DISPLAY", "PULSE_SINK", "PULSE_SOURCE"):
            self._environment.pop(name, None)
        self._programs: list[subprocess.Popen[str]] = []

    def __enter__(self) -> "Room":
        server = self.start(f"env -u LD_PRELOAD pulseaudio -n -F '{self._home.name}/room.pa' "
                            "--daemonize=no --exit-idle-time=-1 --use-pid-file=no "
                            "--disable-shm=yes >pulseaudio.log 2>&1")
        deadline = time.monotonic() + TIMEOUT_S
        ask = "timeout 5 pactl get-default-source"
        while "room.monitor" not in self.start(ask).communicate()[0]:
            if server.poll() is not None or time.monotonic() > deadline:
                self.__exit__(None, None, None)
                raise RuntimeError((self.folder / "pulseaudio.log").read_text())
            time.sleep(0.05)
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
            ["sh", "-c", "exec " + line], cwd=self.folder, env=self._environment, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
        return self._programs[-1]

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
