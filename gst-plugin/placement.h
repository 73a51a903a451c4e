#pragma once

#include <optional>

#include "timeline.h"

namespace mpfkf::gst {

/// Where the live microphone was, in its counted time, when a piece of the reference arrived.
struct Arrival {
  Nanoseconds earliest = 0;
  Nanoseconds latest = 0;
  Nanoseconds skew = 0;  ///< The microphone's.
};

/// Where a piece of the reference lies in the microphone's counted time.
struct Place {
  Nanoseconds start = 0;
  bool continues = false;
};

/// Puts a live reference near enough to its echo for the delay search to find it: by its
/// timestamps while they are believable, and otherwise by when it arrives.
class Placement {
 public:
  /// A sink plays a buffer `playback_latency` after its running time. Without a delay search
  /// (`searching`), arrival is too rough a guess to prefer in a doubt.
  Place place(const Span& span, const Arrival& arrival, Nanoseconds playback_latency,
              bool searching);

  /// The microphone has stalled, and its timestamps may not own up to the time that it has lost.
  void doubt() { in_doubt_ = true; }

  bool by_arrival() const { return by_arrival_; }

 private:
  bool timestamps_have_recovered(bool on_time, Nanoseconds stamped_shift, Nanoseconds now);

  std::optional<Nanoseconds> shift_;  ///< From the reference's counted time to the microphone's.
  Nanoseconds latency_ = 0;           ///< Added to that, unless by_arrival_.
  std::optional<Nanoseconds> end_;
  std::optional<Nanoseconds> on_time_since_;
  bool by_arrival_ = false;
  bool in_doubt_ = false;
};

}  // namespace mpfkf::gst
