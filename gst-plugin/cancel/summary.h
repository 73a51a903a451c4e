#pragma once

#include <gst/gst.h>

#include <string>
#include <vector>

namespace mpfkf::cancel {

/// Gathers the element's messages into what the command ends with.
class Summary {
 public:
  /// Takes the statistics, and ignores any other structure.
  void take(const GstStructure* fields);
  void warn(const std::string& text) { warnings_.push_back(text); }

  void print() const;

 private:
  std::vector<double> removed_db_;  ///< Of each interval with an echo.
  std::vector<double> delays_ms_;
  std::vector<std::string> warnings_;
  bool reference_active_ = false;
  bool clipping_ = false;
  bool tail_too_long_ = false;
};

}  // namespace mpfkf::cancel
