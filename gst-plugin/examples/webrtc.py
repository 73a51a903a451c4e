#!/usr/bin/python3
"""A two-way WebRTC call, with mpfkfaec between the microphone and webrtcbin.

One party waits with --listen, and the other calls it. They swap their session descriptions over
that TCP connection, and the audio takes the same addresses, so there is no STUN server. A real
service brings its own signalling, and sets stun-server. Ctrl-C hangs up.
"""

import argparse
import json
import signal
import socket
import sys
from collections.abc import Callable

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstSdp", "1.0")
gi.require_version("GstWebRTC", "1.0")
from gi.repository import GLib, Gst, GstSdp, GstWebRTC  # noqa: E402

MONO = "audio/x-raw,rate=48000,channels=1"
OPUS = "application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000,payload=96"
# webrtcbin blocks its input until it is connected. Without the valve that would stall the
# microphone, whose timestamps would then jump away from the loudspeaker's.
PIPELINE = f"""
    webrtcbin name=webrtc bundle-policy=max-bundle latency=80
    pulsesrc ! {MONO} ! aec.near_sink
    mpfkfaec name=aec ! valve name=valve drop=true ! queue
        ! opusenc audio-type=voice ! rtpopuspay ! {OPUS} ! webrtc.
    rtpopusdepay name=receiver ! opusdec plc=true ! {MONO} ! tee name=far
    far. ! queue ! pulsesink async=false slave-method=none
    far. ! queue ! aec.far_sink
"""


class Failure(Exception):
    """Its message is for the user."""


class Call:
    def __init__(self, peer: socket.socket) -> None:
        self.peer = peer
        self.lines = peer.makefile()
        self.pipeline = Gst.parse_launch(PIPELINE)
        self.webrtc = self.pipeline.get_by_name("webrtc")
        self.webrtc.connect("pad-added", self.on_pad)
        self.webrtc.connect("notify::connection-state", self.on_connection_state)
        self.ice = self.webrtc.get_property("ice-agent")
        self.ice.get_property("agent").set_property("upnp", False)
        self.ice.emit("add-local-ip-address", peer.getsockname()[0])
        self.ended = False

    def on_pad(self, _webrtc: Gst.Element, pad: Gst.Pad) -> None:
        if pad.direction == Gst.PadDirection.SRC:
            pad.link(self.pipeline.get_by_name("receiver").get_static_pad("sink"))

    def on_connection_state(self, *_: object) -> None:
        state = self.webrtc.get_property("connection-state").value_nick
        self.pipeline.get_by_name("valve").set_property("drop", state != "connected")
        print(state, flush=True)

    def ask(self, action: str, argument: object = None) -> Gst.Promise:
        promise = Gst.Promise.new()
        self.webrtc.emit(action, argument, promise)
        promise.wait()
        if (reply := promise.get_reply()) and reply.has_field("error"):
            raise Failure(reply.get_value("error").message)
        return promise

    def send(self, kind: str) -> None:
        """Once all addresses are in the description, so that no further message is needed."""
        promise = self.ask(f"create-{kind}")
        reply = promise.get_reply()
        self.ask("set-local-description", reply.get_value(kind))
        self.run_until(
            lambda: self.webrtc.get_property("ice-gathering-state").value_nick == "complete")
        description = self.webrtc.get_property("local-description")
        self.peer.sendall(json.dumps(description.sdp.as_text()).encode() + b"\n")

    def receive(self, kind: GstWebRTC.WebRTCSDPType) -> None:
        try:
            _, sdp = GstSdp.SDPMessage.new_from_text(json.loads(self.lines.readline()))
        except (ValueError, TypeError):
            raise Failure("the other party sent no session description") from None
        self.ask("set-remote-description", GstWebRTC.WebRTCSessionDescription.new(kind, sdp))

    def run_until(self, done: Callable[[], bool]) -> None:
        while not self.ended and not done():
            GLib.MainContext.default().iteration(False)
            if not (message := self.pipeline.get_bus().timed_pop(20 * Gst.MSECOND)):
                continue
            if message.type == Gst.MessageType.LATENCY:
                self.update_latency()
            elif message.type == Gst.MessageType.WARNING:
                print("warning:", message.parse_warning()[0].message, file=sys.stderr)
            elif message.type == Gst.MessageType.ERROR:
                raise Failure(message.parse_error()[0].message)

    def update_latency(self) -> None:
        """webrtcbin keeps the loudspeaker's latency from what it sends, and so from mpfkfaec."""
        self.pipeline.recalculate_latency()
        if self.pipeline.query(query := Gst.Query.new_latency()):
            self.pipeline.get_by_name("aec").set_property("delay", query.parse_latency()[1])

    def hang_up(self, *_: object) -> None:
        self.ended = True

    def run(self, calling: bool) -> None:
        self.pipeline.set_state(Gst.State.PLAYING)
        try:
            if calling:
                self.send("offer")
                self.receive(GstWebRTC.WebRTCSDPType.ANSWER)
            else:
                self.receive(GstWebRTC.WebRTCSDPType.OFFER)
                self.send("answer")
            signal.signal(signal.SIGINT, self.hang_up)
            GLib.io_add_watch(self.peer.fileno(), GLib.PRIORITY_DEFAULT, GLib.IO_IN, self.hang_up)
            self.run_until(
                lambda: self.webrtc.get_property("connection-state").value_nick == "failed")
            if not self.ended:
                raise Failure("the audio cannot get through to the other party")
        finally:
            self.pipeline.set_state(Gst.State.NULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("host", help="the other party, or with --listen an address of this machine")
    parser.add_argument("--listen", action="store_true", help="wait for the other party to call")
    parser.add_argument("--port", type=int, default=5005, help="default: %(default)s")
    arguments = parser.parse_args()
    address = arguments.host, arguments.port
    Gst.init(None)
    try:
        for name, remedy in {"mpfkfaec": "install it, or set GST_PLUGIN_PATH",
                             "nicesrc": "install gstreamer1.0-nice"}.items():
            if not Gst.ElementFactory.find(name):
                raise Failure(f"there is no {name}: {remedy}")
        if arguments.listen:
            with socket.create_server(address) as server:
                print("waiting", flush=True)
                peer, _ = server.accept()
        else:
            peer = socket.create_connection(address)
        Call(peer).run(calling=not arguments.listen)
    except (Failure, GLib.Error, OSError, OverflowError) as failure:
        sys.exit(f"webrtc: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
