#pragma once

#include <mpfkf.h>

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "library/resampler.h"
#include "support/signals.h"

namespace mpfkf::test {

struct Destroy {
  void operator()(MpfkfCanceller* canceller) const { mpfkf_destroy(canceller); }
};
using Handle = std::unique_ptr<MpfkfCanceller, Destroy>;

inline void check(int status) {
  if (status < 0) {
    throw std::runtime_error(mpfkf_error());
  }
}

/// Mono at 16 kHz.
inline Handle create(const char* settings = nullptr) {
  Handle handle(mpfkf_create(16000, 1, 16000, 1, settings));
  check(handle ? 0 : -1);
  return handle;
}

inline double statistic(const Handle& aec, const char* name) {
  double value = 0.0;
  check(mpfkf_get(aec.get(), name, &value));
  return value;
}

inline Signal at_rate(Samples signal, int from_hz, int to_hz) {
  library::Resampler resampler(from_hz, to_hz, 1);
  Signal result;
  for (const float& sample : joined(signal, Signal(2 * resampler.reach()))) {
    resampler.push({&sample, 1}, [&](Samples frame) { result.push_back(frame[0]); });
  }
  result.resize(frames(static_cast<double>(signal.size()) / from_hz, to_hz));
  return result;
}

/// Through the paired call, so many frames at a time. `far` may be empty.
inline Signal paired(const Handle& aec, Samples far, Samples microphone, std::size_t frames) {
  Signal out(microphone.size());
  for (std::size_t n = 0; n < out.size(); n += frames) {
    check(mpfkf_process_f32(aec.get(), far.empty() ? nullptr : &far[n], &microphone[n], &out[n],
                            std::min(frames, out.size() - n)));
  }
  return out;
}

}  // namespace mpfkf::test
