#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "audio_format.h"

namespace mpfkf::cancel {

struct Span {
  double begin_s;
  double end_s;
};

/// The far end or the microphone, on the time axis of its file.
class Source {
 public:
  struct Description {
    std::string name;
    gst::AudioFormat format;         ///< Interleaved, and one that the element takes.
    int recorded_rate_hz = 0;        ///< The format's, unless the element does not take it.
    std::uint64_t channel_mask = 0;  ///< 0 if the channels have no positions.
    double stated_length_s = 0.0;    ///< 0 if the file does not say.
    bool length_is_exact = false;    ///< Otherwise it may be a guess until the end has been read.
    std::vector<Span> gaps{};        ///< What has been read as silence so far, for lack of audio.
  };

  virtual ~Source() = default;

  const Description& description() const { return description_; }
  const gst::AudioFormat& format() const { return description_.format; }

  /// The frames from `position` on, which is not negative. There are fewer only at the end. Going
  /// back by more than a few seconds may mean decoding the file again from its start.
  virtual std::vector<std::byte> read(std::int64_t position, std::int64_t frames) = 0;

 protected:
  Description description_;
};

/// Throws unless `path` is a file that can be read, and read again.
void require_readable(const std::string& path);

/// Some channels of interleaved frames, which count from 0.
std::vector<std::byte> pick_channels(std::span<const std::byte> audio,
                                     const gst::AudioFormat& format,
                                     const std::vector<std::size_t>& channels);

}  // namespace mpfkf::cancel
