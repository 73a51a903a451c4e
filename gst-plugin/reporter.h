#pragma once

#include <gst/gst.h>

#include <map>

#include "interface/diagnosis_table.h"
#include "properties.h"
#include "stats.h"
#include "timing/microphone_queue.h"

namespace mpfkf::gst {

/// The value of the `stats` property.
StructurePtr make_stats(const Stats& stats);

/// Follows the output, and tells the bus and the debug log how the call is going.
class Reporter {
 public:
  explicit Reporter(GstElement* element) : element_(element) {}

  /// Puts the messages that are due ahead of `outputs`: after an EOS, nobody listens.
  void report(const Stats& stats, const Settings& settings, bool live, int far_rate_hz,
              const GstSegment& segment, Outputs& outputs);

  void flush();

 private:
  /// A fault from its first sign until it has been gone for a while. Each gets one warning.
  struct Episode {
    GstClockTime lasted = 0;
    GstClockTime absent = 0;
    bool warned = false;
  };

  bool warning_due(Diagnosis::Fault fault, bool live, GstClockTime passed);
  void end_interval(const Stats& stats, bool post, const GstSegment& segment, Outputs& outputs);

  GstElement* element_;
  GstClockTime interval_start_ = GST_CLOCK_TIME_NONE;
  GstClockTime interval_length_ = 0;
  GstClockTime overshoot_ = 0;  ///< Of the last interval, which ended with a whole buffer.
  std::map<Diagnosis::Fault, Episode> episodes_;
  bool near_active_ = false;  ///< As the bus was last told.
};

}  // namespace mpfkf::gst
