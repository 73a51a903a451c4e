#pragma once

#include <cstddef>
#include <vector>

#include "support/signals.h"

namespace mpfkf::test {

/// Six minutes of a call that can be played over and over. In each of three rooms the device is
/// moved in mid-sentence, both ends talk, the far end is silent for a minute, and it talks alone.
///
/// Every scene has a few more microphone frames than far ones, so the clocks drift apart without
/// end: by 62 ppm, or 5.4 s a day.
class Programme {
 public:
  static constexpr int kRateHz = 16000;
  static constexpr double kSceneS = 20.0;
  static constexpr double kMoveS = 10.0;
  static constexpr std::size_t kRepeatsPerHour = 10;

  enum class Kind { kMove, kDoubleTalk, kPause, kMonologue };

  struct Scene {
    Kind kind;
    Signal far;
    Signal voice;
    Signal microphone;
  };

  Programme();

  const std::vector<Scene>& scenes() const { return scenes_; }

 private:
  void add(Kind kind, Signal far, Samples echo, Signal voice);

  std::vector<Scene> scenes_;
};

}  // namespace mpfkf::test
