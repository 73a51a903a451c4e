#pragma once

#include <gst/gst.h>

#include <string>

#include "outlet.h"
#include "properties.h"
#include "stats.h"

namespace mpfkf::gst {

/// The value of the `stats` property.
StructurePtr make_stats(const Stats& stats);

/// A message for the bus, which also goes to the debug log.
MessagePtr make_error(GstElement* element, GQuark domain, int code, const std::string& text);
MessagePtr make_warning(GstElement* element, GQuark domain, int code, const std::string& text);

/// Follows the output, and tells the bus and the debug log how the call is going.
class Reporter {
 public:
  explicit Reporter(GstElement* element);

  /// Appends the messages that are due after `outputs`.
  void report(const Stats& stats, const Settings& settings, bool live, Outputs& outputs);

  void flush();

 private:
  MessagePtr make_message(const Stats& stats) const;
  MessagePtr make_late_warning(const Stats& stats, FarSource far_source) const;
  void log(const Stats& stats) const;

  GstElement* element_;
  GstSegment segment_{};
  GstClockTime interval_start_ = GST_CLOCK_TIME_NONE;
  GstClockTime interval_length_ = 0;
  GstClockTime overshoot_ = 0;  ///< Of the last interval, which ended with a whole buffer.
  GstClockTime late_for_ = 0;
  GstClockTime in_time_for_ = 0;
  bool warned_ = false;
};

}  // namespace mpfkf::gst
