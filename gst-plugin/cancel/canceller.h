#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "cancel/io/source.h"
#include "cancel/pipeline.h"
#include "cancel/plan.h"

namespace mpfkf::cancel {

/// What the element said of a quarter of a second.
struct Interval {
  Span time;        ///< The microphone's.
  double offset_s;  ///< The take's shift and the element's delay.
  double reduction_db;
  bool far_active;
  bool echo_found;
  bool clipping;
  bool tail_too_long;
};

/// The element, for one take after another. It is flushed between them, which keeps all that it has
/// learnt.
class Canceller {
 public:
  using Sink = std::function<void(std::span<const std::byte>)>;

  /// Throws for a preset or a setting that there is not.
  Canceller(const char* preset, std::span<char* const> settings);

  /// Whether the user has left the delay to be found, and where that search starts.
  bool finds_delay() const { return finds_delay_ != FALSE; }
  double delay_s() const;
  /// For takes that are shifted by what was found.
  void forget_delay();

  /// What comes out for this microphone.
  Source::Description output_for(Source::Description microphone) const;

  /// Empty if there is to be no dump.
  const std::string& dump_location() const { return dump_location_; }

  /// Plays the take's rehearsal, of which only `sink` hears. `far` may be null, here and below.
  void rehearse(const Take& take, Source* far, Source& microphone, const Sink& sink);

  /// Gives `sink` the take without its echo. A dump begins with the first call.
  void clean(const Take& take, Source* far, Source& microphone, const Sink& sink);

  /// Of all that was cleaned.
  const std::vector<Interval>& intervals() const { return intervals_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void play(const Take& take, Source* far, Source& microphone, const Sink& sink);
  void flush();
  void feed_far(const Take& take, Source& far);
  void note(GstMessage* message);

  Pipeline pipeline_;
  GstElement* aec_;
  Feed far_;
  Feed near_;
  gboolean finds_delay_ = TRUE;
  std::string dump_location_;
  Take take_;  ///< That is being cleaned.
  std::vector<Interval> intervals_;
  std::vector<std::string> warnings_;
};

}  // namespace mpfkf::cancel
