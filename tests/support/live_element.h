#pragma once

#include <gst/check/gstharness.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "support/signals.h"

namespace mpfkf::test {

/// Starts GStreamer with the plugin at `path`, and no other.
void load_plugin(const std::filesystem::path& path);

/// mpfkfaec between live sources of 16-bit audio, driven as fast as it will go.
class LiveElement {
 public:
  /// `properties` are as in a launch line.
  explicit LiveElement(int rate_hz, const std::string& properties = "",
                       std::size_t far_channels = 1, std::size_t near_channels = 1);

  /// Each pad's timestamps count its own frames.
  void push_far(Samples interleaved) { push(far_, interleaved); }
  void push_near(Samples interleaved) { push(near_, interleaved); }

  /// Appends what the element has put out.
  void pull(Signal& output);

 private:
  struct Pad {
    std::unique_ptr<GstHarness, decltype(&gst_harness_teardown)> harness;
    std::size_t channels;
    std::uint64_t frames = 0;
  };

  void push(Pad& pad, Samples interleaved) const;

  int rate_hz_;
  Pad near_;
  Pad far_;
};

}  // namespace mpfkf::test
