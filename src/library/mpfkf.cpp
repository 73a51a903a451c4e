// The C interface: it checks the arguments, and lets no exception out.

#if defined(_WIN32)
#define MPFKF_API __declspec(dllexport)
#else
#define MPFKF_API __attribute__((visibility("default")))
#endif

#include "library/mpfkf.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>
#include <variant>

#include "build_config.h"
#include "interface/statistic_table.h"
#include "interface/words.h"
#include "library/echo_path.h"
#include "library/voice_processor.h"

namespace mpfkf::library {
namespace {

constexpr double kNanoseconds = 1e9;

thread_local std::array<char, 512> last_error{};

int fail(const char* text) noexcept {
  std::snprintf(last_error.data(), last_error.size(), "%s", text);
  return -1;
}

template <typename Call>
int guarded(const Call& call) noexcept {
  try {
    return call();
  } catch (const std::bad_alloc&) {
    return fail("there is not enough memory");
  } catch (const std::exception& failure) {
    return fail(failure.what());
  }
}

template <typename Call>
int with_canceller(MpfkfCanceller* canceller, const Call& call) noexcept {
  return canceller == nullptr ? fail("the canceller is NULL") : guarded(call);
}

template <typename Sample>
int capture(MpfkfCanceller* canceller, const Sample* reference, const Sample* microphone,
            Sample* out, std::size_t frames) noexcept {
  return with_canceller(canceller, [=] {
    if (frames > 0 && (microphone == nullptr || out == nullptr)) {
      return fail(out == nullptr ? "out is NULL" : "microphone is NULL");
    }
    if (reference != nullptr && !canceller->can_pair()) {
      return fail("the two rates differ, so the playback and the capture calls are needed");
    }
    canceller->capture(reference, microphone, out, frames);
    return 0;
  });
}

template <typename Sample>
int playback(MpfkfCanceller* canceller, const Sample* reference, std::size_t frames) noexcept {
  return with_canceller(canceller, [=] {
    if (frames > 0 && reference == nullptr) {
      return fail("reference is NULL");
    }
    return canceller->playback(reference, frames)
               ? 0
               : fail("more than two minutes of the reference would wait to be played");
  });
}

double statistic(const VoiceProcessor& processor, std::string_view wanted) {
  if (wanted == "latency") {
    return static_cast<double>(processor.latency_frames());
  }
  if (wanted == "out-channels") {
    return static_cast<double>(processor.out_channels());
  }
  for (const Statistic& row : all_statistics()) {
    if (wanted == row.name) {
      return std::visit([](auto value) { return static_cast<double>(value); },
                        row.read(processor.stats()));
    }
  }
  throw std::invalid_argument("there is no statistic '" + std::string(wanted) + "'");
}

}  // namespace
}  // namespace mpfkf::library

using namespace mpfkf;
using namespace mpfkf::library;

const char* mpfkf_version() {
  return MPFKF_VERSION;
}

const char* mpfkf_error() {
  return last_error.data();
}

MpfkfCanceller* mpfkf_create(int microphone_rate, int microphone_channels, int reference_rate,
                             int reference_channels, const char* settings) {
  MpfkfCanceller* canceller = nullptr;
  guarded([&] {
    canceller = new MpfkfCanceller(
        with_words({}, settings != nullptr ? settings : ""),
        {microphone_rate, microphone_channels, reference_rate, reference_channels});
    return 0;
  });
  return canceller;
}

void mpfkf_destroy(MpfkfCanceller* canceller) {
  delete canceller;
}

int mpfkf_set_format(MpfkfCanceller* canceller, int microphone_rate, int microphone_channels,
                     int reference_rate, int reference_channels) {
  return with_canceller(canceller, [=] {
    canceller->set_format(
        {microphone_rate, microphone_channels, reference_rate, reference_channels});
    return 0;
  });
}

int mpfkf_process_s16(MpfkfCanceller* canceller, const int16_t* reference,
                      const int16_t* microphone, int16_t* out, size_t frames) {
  return capture(canceller, reference, microphone, out, frames);
}

int mpfkf_process_f32(MpfkfCanceller* canceller, const float* reference, const float* microphone,
                      float* out, size_t frames) {
  return capture(canceller, reference, microphone, out, frames);
}

int mpfkf_playback_s16(MpfkfCanceller* canceller, const int16_t* reference, size_t frames) {
  return playback(canceller, reference, frames);
}

int mpfkf_playback_f32(MpfkfCanceller* canceller, const float* reference, size_t frames) {
  return playback(canceller, reference, frames);
}

int mpfkf_capture_s16(MpfkfCanceller* canceller, const int16_t* microphone, int16_t* out,
                      size_t frames) {
  return capture<int16_t>(canceller, nullptr, microphone, out, frames);
}

int mpfkf_capture_f32(MpfkfCanceller* canceller, const float* microphone, float* out,
                      size_t frames) {
  return capture<float>(canceller, nullptr, microphone, out, frames);
}

int mpfkf_drop_playback(MpfkfCanceller* canceller, size_t frames) {
  return with_canceller(canceller, [=] {
    canceller->drop_playback(frames);
    return 0;
  });
}

int mpfkf_set(MpfkfCanceller* canceller, const char* settings) {
  return with_canceller(canceller, [=] {
    canceller->set(settings != nullptr ? settings : "");
    return 0;
  });
}

int mpfkf_get(MpfkfCanceller* canceller, const char* name, double* value) {
  return with_canceller(canceller, [=] {
    if (name == nullptr || value == nullptr) {
      return fail(name == nullptr ? "name is NULL" : "value is NULL");
    }
    *value = statistic(*canceller, name);
    return 0;
  });
}

const char* mpfkf_warning(MpfkfCanceller* canceller) {
  return canceller != nullptr ? canceller->warning() : nullptr;
}

int mpfkf_reset(MpfkfCanceller* canceller) {
  return with_canceller(canceller, [=] {
    canceller->reset();
    return 0;
  });
}

int mpfkf_get_echo_path(MpfkfCanceller* canceller, int microphone_channel, int reference_channel,
                        float* taps, size_t capacity, int64_t* start) {
  return with_canceller(canceller, [=] {
    if (taps == nullptr && capacity > 0) {
      return fail("taps is NULL");
    }
    const auto channel = static_cast<std::size_t>(microphone_channel);
    const std::vector<float> path =
        canceller->engine().echo_path(channel, static_cast<std::size_t>(reference_channel));
    std::copy_n(path.begin(), std::min(capacity, path.size()), taps);
    if (start != nullptr) {
      *start = std::llround(canceller->engine().echo_path_start_s(channel) * kNanoseconds);
    }
    return static_cast<int>(path.size());
  });
}

int mpfkf_set_echo_path(MpfkfCanceller* canceller, int microphone_channel, int reference_channel,
                        const float* taps, size_t count, int64_t start) {
  return with_canceller(canceller, [=] {
    return mpfkf_set_echo_path_at_rate(canceller, microphone_channel, reference_channel, taps,
                                       count, start, canceller->rate_hz());
  });
}

int mpfkf_set_echo_path_at_rate(MpfkfCanceller* canceller, int microphone_channel,
                                int reference_channel, const float* taps, size_t count,
                                int64_t start, int rate) {
  return with_canceller(canceller, [=] {
    if (taps == nullptr) {
      return fail("taps is NULL");
    }
    require_within("rate", rate, kMinSampleRateHz, kMaxSampleRateHz);
    const EchoPath path =
        resampled({{taps, taps + count}, static_cast<double>(start) / kNanoseconds}, rate,
                  canceller->rate_hz());
    canceller->engine().set_echo_path(static_cast<std::size_t>(microphone_channel),
                                      static_cast<std::size_t>(reference_channel), path.taps,
                                      path.start_s);
    return 0;
  });
}
