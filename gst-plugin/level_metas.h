#pragma once

#include <gst/gst.h>

#include <cstddef>
#include <deque>
#include <span>

namespace mpfkf::gst {

/// Gives the output's buffers a GstAudioLevelMeta, as RTP's audio level extension (RFC 6464) wants.
/// Buffers are not cut where blocks are, so it keeps each block's level until its frames have left.
class LevelMetas {
 public:
  /// Takes the next frames of the output, interleaved.
  void add(std::span<const float> samples, std::size_t frames, bool voice);

  /// The same for frames that are to have no meta.
  void skip(std::size_t frames);

  /// Takes the buffer that holds the oldest of those frames.
  void attach(GstBuffer* buffer, std::size_t frames);

  void clear() { pieces_.clear(); }

 private:
  struct Piece {
    std::size_t frames;
    bool measured = false;
    double power = 0.0;
    bool voice = false;
  };

  std::deque<Piece> pieces_;
};

}  // namespace mpfkf::gst
