#pragma once

#include <atomic>
#include <cstddef>
#include <string>
#include <vector>

#include "cancel/pipeline.h"

namespace mpfkf::cancel {

/// Which audio of which file.
struct Selection {
  std::string path;
  std::string option;                   ///< "--far" or "--mic", for messages.
  int track = 0;                        ///< From 1, or 0 for the only one.
  std::vector<std::size_t> channels{};  ///< From 0, or none for all.
};

/// Decodes one track of a file, with all its channels, to a sample format and a rate that the
/// element takes. Whatever keeps it from that is an error of pull() that names the cause.
class Decoder {
 public:
  explicit Decoder(const Selection& selection);

  /// Null at the end.
  gst::SamplePtr pull() { return pipeline_.pull(); }

  /// These are known once pull() has returned a sample.
  int recorded_rate_hz() const { return recorded_rate_hz_; }
  double stated_length_s() const;
  bool is_coded() const { return coded_pad_ != nullptr; }
  bool is_flac() const;
  /// Whether the timestamps mean anything.
  bool timed() const { return timed_; }

 private:
  void take_stream(GstPad* pad);
  void check_tracks();
  void take_element(GstElement* element);
  void take_decoded(GstPad* pad);
  void fail(const std::string& text) const;

  Selection selection_;
  // These belong to GStreamer's threads.
  int tracks_ = 0;
  std::string advice_;  ///< On a stream that may hold audio, and that nothing here takes apart.
  std::atomic<bool> all_tracks_seen_ = false;
  std::atomic<bool> timed_ = false;
  std::atomic<GstPad*> coded_pad_ = nullptr;  ///< The decoder's sink pad, unless the audio is raw.
  std::atomic<int> recorded_rate_hz_ = 0;
  std::atomic<double> bytes_per_s_ = 0.0;  ///< Once decoded.

  Pipeline pipeline_;  ///< Last, so that those threads end first.
};

}  // namespace mpfkf::cancel
