"""Each section measures one thing, and returns a table."""

from collections.abc import Callable, Iterator

import numpy as np

from tools.bench.calls import Call
from tools.bench.meter import Meter, Trial
from tools.bench.recordings import recordings
from tools.common import webrtc
from tools.common.report import table

RATES = (16000, 48000)
CROWD = 200
DEFAULT_PARTITIONS = 32
WEBRTC = webrtc.name()
PEERS = {"SpeexDSP": "speex", WEBRTC: "webrtc"}
CHAIN = "element noise-suppression=true gain-control=true high-pass-filter=true"


def _khz(rate: int) -> str:
    return f"{rate // 1000} kHz"


def _playing(call: Call, contenders: dict[str, str]) -> dict[str, Trial]:
    return {name: (contender, call) for name, contender in contenders.items()}


def _crowd_loads(meter: Meter, contenders: dict[str, str]) -> dict[str, float]:
    return meter.loads(_playing(Call(RATES[0], meter.call_s), contenders), meter.call_s / 5,
                       copies=CROWD)


def _block_times_us(meter: Meter, contender: str, rate: int) -> tuple[float, float, float]:
    """The median, the 99.9th percentile and the slowest, in a call that keeps the search busy."""
    call = Call(rate, 3 * meter.call_s, drift_ppm=100, jumps=True)
    times = 1e6 * meter.block_times_s((contender, call))
    return float(np.median(times)), float(np.percentile(times, 99.9)), float(times.max())


def _summary_column(meter: Meter, rate: int) -> dict[str, float]:
    call = Call(rate, meter.call_s)
    load = meter.loads(_playing(call, {
        "element": "element", "chain": CHAIN, "their chain": "webrtc-chain", **PEERS}),
        meter.call_s)
    column = {f"CPU time at the defaults, over {name}": load["element"] / load[name]
              for name in PEERS}
    column[f"CPU time of the whole chain, over {WEBRTC}'s"] = load["chain"] / load["their chain"]
    if rate == RATES[0]:
        crowd = _crowd_loads(meter, {"element": "element", **PEERS})
        column |= {f"CPU time of {CROWD} calls on a core, over {name}":
                   crowd["element"] / crowd[name] for name in PEERS}
    median, slow, _ = _block_times_us(meter, "engine", rate)
    heap = meter.heap_mib(("element", call))
    return column | {"A slow block over the median one": slow / median,
                     "Heap of one instance, MiB": heap,
                     f"The same over {WEBRTC}'s": heap / meter.heap_mib(("webrtc", call))}


def summary(meter: Meter) -> str:
    columns = [_summary_column(meter, rate) for rate in RATES]
    return table(["Summary", *map(_khz, RATES)],
                 [[name, *(f"{column[name]:.2f}" if name in column else "" for column in columns)]
                  for name in columns[0]])


def _speed_rows(meter: Meter, rate: int) -> Iterator[list[str]]:
    load = meter.loads({
        "Element, clocks 100 ppm apart": ("element", Call(rate, meter.call_s, drift_ppm=100)),
        **_playing(Call(rate, meter.call_s), {
            "Element": "element",
            "Element, whole chain": CHAIN,
            "Element, 16-bit samples": "element-s16",
            "Element, suppression=off": "element suppression=off",
            "Engine without GStreamer": "engine",
            "Engine, with no more than AVX2": "engine-avx2",
            "Filter alone": "filter",
            "Filter alone, baseline instructions": "filter-baseline",
            "SpeexDSP, linear": "speex-linear",
            **PEERS,
            f"{WEBRTC}, whole chain": "webrtc-chain"})}, meter.call_s)
    for name, own in load.items():
        yield [name, _khz(rate), f"{1000 * own:.2f}", f"{own / load[WEBRTC]:.3f}",
               f"{own / load['SpeexDSP, linear']:.3f}"]


def speed(meter: Meter) -> str:
    return table(["CPU time", "Rate", "ms per s", f"of {WEBRTC}", "of SpeexDSP, linear"],
                 [row for rate in RATES for row in _speed_rows(meter, rate)])


def spread(meter: Meter) -> str:
    rows = []
    for rate in RATES:
        for name, contender in {"Engine": "engine", **PEERS}.items():
            median, slow, slowest = _block_times_us(meter, contender, rate)
            rows.append([name, _khz(rate), f"{median:.1f}", f"{slow:.1f}", f"{slowest:.1f}",
                         f"{slow / median:.2f}"])
    return table(["Time of a block", "Rate", "Median, µs", "99.9th percentile, µs", "Slowest, µs",
                  "Percentile / median"], rows)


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
                         f"{silent / active:.3f}"])
    return table(["Silent far end", "Rate", "Active, ms per s", "Silent, ms per s",
                  "Silent / active"], rows)


def scaling(meter: Meter) -> str:
    seconds = meter.call_s / 2
    trials = {f"{tails * DEFAULT_PARTITIONS} partitions, {far} far x {near} microphone":
              (f"element partition-count={tails * DEFAULT_PARTITIONS}",
               Call(RATES[0], seconds, far, near))
              for tails, far, near in [(1, 1, 1), (10, 1, 1), (1, 2, 2), (10, 2, 2), (10, 2, 4)]}
    load = meter.loads(trials, seconds)
    heap = {name: meter.heap_mib(trial) for name, trial in trials.items()}
    default = next(iter(trials))
    return table([f"Element at {_khz(RATES[0])}", "ms per s", "MiB", "Time / default",
                  "Memory / default"],
                 [[name, f"{1000 * load[name]:.2f}", f"{heap[name]:.2f}",
                   f"{load[name] / load[default]:.1f}", f"{heap[name] / heap[default]:.1f}"]
                  for name in trials])


def array(meter: Meter) -> str:
    rows = []
    for rate in RATES:
        call = Call(rate, meter.call_s / 2, near_channels=4)
        each, one = meter.loads(_playing(call, {
            "each": CHAIN, "one": f"{CHAIN} beamforming=true"}), call.seconds).values()
        rows.append([_khz(rate), f"{1000 * each:.2f}", f"{1000 * one:.2f}", f"{one / each:.2f}"])
    return table(["Four microphones, whole chain", "Each cleaned, ms per s",
                  "Beamforming, ms per s", "Beamforming / each"], rows)


def instance(meter: Meter) -> str:
    contenders = {"Element": "element", "Element, far end 9 s ahead": "element-ahead", **PEERS}
    return table(["One instance", "Rate", "Heap, MiB", "Start, ms"],
                 [[name, _khz(rate), f"{meter.heap_mib(trial):.2f}",
                   f"{1000 * meter.start_s(trial):.1f}"]
                  for rate in RATES
                  for name, trial in _playing(Call(rate, meter.call_s), contenders).items()])


def calls(meter: Meter) -> str:
    load = _crowd_loads(meter, {"Element": "element", **PEERS})
    return table([f"{CROWD} calls at {_khz(RATES[0])}", "ms per s and call", f"of {WEBRTC}",
                  "Calls per core"],
                 [[name, f"{1000 * own:.2f}", f"{own / load[WEBRTC]:.3f}", str(int(1 / own))]
                  for name, own in load.items()])


SECTIONS: dict[str, Callable[[Meter], str]] = {
    section.__name__: section
    for section in (summary, speed, spread, silence, scaling, array, instance, calls, recordings)}
