#pragma once

#include "echo_model.h"
#include "suppress/echo_cues.h"

namespace mpfkf {

/// Tells the suppressor what the model knows of the echo.
class CueMaker {
 public:
  explicit CueMaker(const FilterConfig& config);

  /// For the block that the model has just estimated. The spans last until the next one.
  EchoCues make(const EchoModel& model);

 private:
  EchoCues::Presence presence(const EchoModel& model);

  double rate_hz_;
  std::size_t block_length_;
  double idle_s_;  // Since the filter last held sound.
};

}  // namespace mpfkf
