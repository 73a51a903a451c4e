#include "cancel/summary.h"

#include <algorithm>

namespace mpfkf::cancel {
namespace {

double quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

}  // namespace

void Summary::take(const GstStructure* fields) {
  if (!gst_structure_has_name(fields, "mpfkfaec")) {
    return;
  }
  const auto field = [=](const char* name) { return gst_structure_get_value(fields, name); };
  const auto flag = [=](const char* name) { return g_value_get_boolean(field(name)) != FALSE; };
  reference_active_ |= flag("reference-active");
  clipping_ |= flag("clipping");
  if (flag("reference-active") && flag("echo-found")) {
    tail_too_long_ = flag("tail-too-long");
    removed_db_.push_back(g_value_get_double(field("reduction")));
    delays_ms_.push_back(static_cast<double>(g_value_get_int64(field("delay"))) / GST_MSECOND);
  }
}

void Summary::print() const {
  if (removed_db_.empty()) {
    g_print("Echo removed: none. %s\n", reference_active_
                                            ? "No echo of the far end was found in the microphone."
                                            : "The far end is silent.");
  } else {
    // A near-end voice lowers the figure for seconds, so the median would tell of the talk.
    g_print("Echo removed: %.1f dB\nDelay: %.1f ms\n", quantile(removed_db_, 0.75),
            quantile(delays_ms_, 0.5));
  }
  std::vector<std::string> warnings = warnings_;
  if (clipping_) {
    warnings.emplace_back("The microphone clips. Record it at a lower level.");
  }
  if (tail_too_long_) {
    warnings.emplace_back("The echo outlasts the filter. Try --preset conference-room.");
  }
  for (const std::string& warning : warnings) {
    g_printerr("Warning: %s\n", warning.c_str());
  }
}

}  // namespace mpfkf::cancel
