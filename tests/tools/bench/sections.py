"""Each section measures one thing, and returns a table."""

from collections.abc import Callable, Iterator

import numpy as np

from tools.bench.calls import Call
from tools.bench.meter import Meter
from tools.common import webrtc
from tools.common.report import table

RATES = (16000, 48000)
# Parts of AEC3's time, or of its forerunner's, which is a little faster.
ELEMENT_OVER_WEBRTC = {16000: 0.4, 48000: 0.45} if webrtc.is_aec3() else {16000: 0.48, 48000: 0.5}
LINEAR_OVER_WEBRTC = 0.22 if webrtc.is_aec3() else 0.264
CROWD_OVER_WEBRTC = 0.5 if webrtc.is_aec3() else 0.6
FILTER_OVER_SPEEX = 1 / 6
SLOWEST_OVER_MEDIAN = 3
SILENT_OVER_ACTIVE = 1 / 3
HEAP_MIB = {16000: 2, 48000: 4}
START_MS = 20
CROWD = 200
DEFAULT_PARTITIONS = 32
WEBRTC = webrtc.name()
PEERS = {"SpeexDSP": "speex", WEBRTC: "webrtc"}


def _khz(rate: int) -> str:
    return f"{rate // 1000} kHz"


def _target(value: float, limit: float) -> str:
    return f"{limit:.3g}: {'met' if value <= limit else 'MISSED'}"


def _speed_rows(meter: Meter, rate: int) -> Iterator[list[str]]:
    call = Call(rate, meter.call_s)
    load = meter.loads({
        "Element": ("element", call),
        "Element, 16-bit samples": ("element-s16", call),
        "Element, clocks 100 ppm apart": ("element", Call(rate, meter.call_s, drift_ppm=100)),
        "Element, suppression=off": ("element suppression=off", call),
        "Engine without GStreamer": ("engine", call),
        "Engine, with no more than AVX2": ("engine-avx2", call),
        "Filter alone": ("filter", call),
        "Filter alone, baseline instructions": ("filter-baseline", call),
        "SpeexDSP, linear": ("speex-linear", call),
        "SpeexDSP": ("speex", call),
        WEBRTC: ("webrtc", call),
    }, meter.call_s)
    for name, own in load.items():
        over_webrtc, over_speex = own / load[WEBRTC], own / load["SpeexDSP, linear"]
        targets = {"Element": _target(over_webrtc, ELEMENT_OVER_WEBRTC[rate]),
                   "Filter alone": _target(over_speex, FILTER_OVER_SPEEX)}
        if rate == RATES[0]:
            targets["Element, suppression=off"] = _target(over_webrtc, LINEAR_OVER_WEBRTC)
        yield [name, _khz(rate), f"{1000 * own:.2f}", f"{over_webrtc:.3f}", f"{over_speex:.3f}",
               targets.get(name, "")]


def speed(meter: Meter) -> str:
    return table(["CPU time", "Rate", "ms per s", f"of {WEBRTC}", "of SpeexDSP, linear",
                  "Target"],
                 [row for rate in RATES for row in _speed_rows(meter, rate)])


def spread(meter: Meter) -> str:
    rows = []
    for rate in RATES:
        call = Call(rate, 3 * meter.call_s, drift_ppm=100, jumps=True)
        for name, contender in {"Engine": "engine", **PEERS}.items():
            times = 1e6 * meter.block_times_s((contender, call))
            median, slow = np.median(times), np.percentile(times, 99.9)
            rows.append([name, _khz(rate), f"{median:.1f}", f"{slow:.1f}", f"{times.max():.1f}",
                         f"{slow / median:.2f}",
                         "" if name in PEERS else _target(slow / median, SLOWEST_OVER_MEDIAN)])
    return table(["Time of a block", "Rate", "Median, µs", "99.9th percentile, µs", "Slowest, µs",
                  "Percentile / median", "Target"], rows)


def silence(meter: Meter) -> str:
    rows = []
    for rate in RATES:
        states = {"active": Call(rate, meter.call_s),
                  "silent": Call(rate, meter.call_s, far_talks=0.25)}
        contenders = {"Element": "element", **PEERS}
        load = meter.loads({name + state: (contender, call)
                            for name, contender in contenders.items()
                            for state, call in states.items()},
                           meter.call_s, from_s=meter.call_s / 2)
        for name in contenders:
            active, silent = (1000 * load[name + state] for state in states)
            rows.append([name, _khz(rate), f"{active:.2f}", f"{silent:.2f}",
                         f"{silent / active:.3f}",
                         "" if name in PEERS else _target(silent / active, SILENT_OVER_ACTIVE)])
    return table(["Silent far end", "Rate", "Active, ms per s", "Silent, ms per s",
                  "Silent / active", "Target"], rows)


def scaling(meter: Meter) -> str:
    seconds = meter.call_s / 2
    shapes = {f"{tails * DEFAULT_PARTITIONS} partitions, {far} far x {near} microphone":
              (tails, far, near)
              for tails, far, near in [(1, 1, 1), (10, 1, 1), (1, 2, 2), (10, 2, 2), (10, 2, 4)]}
    trials = {name: (f"element partition-count={tails * DEFAULT_PARTITIONS}",
                     Call(RATES[0], seconds, far, near))
              for name, (tails, far, near) in shapes.items()}
    load = meter.loads(trials, seconds)
    heap = {name: meter.heap_mib(trial) for name, trial in trials.items()}
    default = next(iter(shapes))
    rows = []
    for name, (tails, far, near) in shapes.items():
        time, memory = load[name] / load[default], heap[name] / heap[default]
        rows.append([name, f"{1000 * load[name]:.2f}", f"{heap[name]:.2f}", f"{time:.1f}",
                     f"{memory:.1f}",
                     "" if name == default else _target(max(time, memory), tails * far * near)])
    return table([f"Element at {_khz(RATES[0])}", "ms per s", "MiB", "Time / default",
                  "Memory / default", "Linear growth"], rows)


def instance(meter: Meter) -> str:
    rows = []
    for rate in RATES:
        for name, contender in {"Element": "element", "Element, far end 9 s ahead": "element-ahead",
                                **PEERS}.items():
            trial = contender, Call(rate, meter.call_s)
            heap, start = meter.heap_mib(trial), 1000 * meter.start_s(trial)
            rows.append([name, _khz(rate),
                         f"{heap:.2f}", "" if name in PEERS else _target(heap, HEAP_MIB[rate]),
                         f"{start:.1f}", "" if name in PEERS else _target(start, START_MS)])
    return table(["One instance", "Rate", "Heap, MiB", "Target", "Start, ms", "Target"], rows)


def calls(meter: Meter) -> str:
    call = Call(RATES[0], meter.call_s)
    load = meter.loads({name: (contender, call)
                        for name, contender in {"Element": "element", **PEERS}.items()},
                       meter.call_s / 5, copies=CROWD)
    return table([f"{CROWD} calls at {_khz(call.rate)}", "ms per s and call", f"of {WEBRTC}",
                  "Calls per core", "Target"],
                 [[name, f"{1000 * own:.2f}", f"{own / load[WEBRTC]:.3f}", str(int(1 / own)),
                   "" if name in PEERS else _target(own / load[WEBRTC], CROWD_OVER_WEBRTC)]
                  for name, own in load.items()])


SECTIONS: dict[str, Callable[[Meter], str]] = {
    section.__name__: section for section in (speed, spread, silence, scaling, instance, calls)}
