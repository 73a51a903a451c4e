#pragma once

#include <deque>
#include <optional>

#include "cancel/io/decoder.h"
#include "cancel/io/source.h"
#include "timing/stream_align.h"

namespace mpfkf::cancel {

/// The chosen channels of a file's track. Audio lies where its timestamps put it, with silence
/// wherever some is missing. It never seeks, since few formats can do that to the frame.
class Track : public Source {
 public:
  /// Throws, with the cause, if there is no such audio.
  explicit Track(Selection selection);

  std::vector<std::byte> read(std::int64_t position, std::int64_t frames) override;

 private:
  struct Piece {
    std::int64_t position;
    std::vector<std::byte> audio;
  };

  /// One time through the file.
  struct Reading {
    explicit Reading(const Selection& selection) : decoder(selection) {}

    Decoder decoder;
    gst::StreamAlign align;
    std::deque<Piece> pieces;
    std::int64_t begin = 0;  ///< What lay before this has been dropped.
    std::int64_t end = 0;
    std::int64_t declared_end = 0;  ///< By the container.
    /// Of a discontinuity whose gap the timestamps have yet to show.
    std::optional<std::int64_t> unsettled;
    bool ended = false;
  };

  void describe(GstSample* first);
  void decode_more();
  void take(GstSample* sample);
  void insert_gap(std::int64_t frames);
  std::int64_t end_of(const Piece& piece) const;
  std::int64_t frames_in(double seconds) const;

  Selection selection_;
  gst::AudioFormat decoded_;
  std::optional<Reading> reading_;
};

}  // namespace mpfkf::cancel
