#pragma once

#include <array>

#include "analysis/cells.h"

namespace mpfkf {

/// Levels the spectrum's peaks that have lasted longer than a breath, such as a motor's buzz. The
/// noise network cannot tell these from a held note, since it hardly remembers that far back.
class DroneRemover {
 public:
  /// Takes the drones out of `power`. Returns the share of each cell that is left, which is its
  /// Wiener gain.
  Cells update(Cells& power, float step_s);

 private:
  void end_window();

  Cells smooth_{};
  std::array<Cells, 4> least_{};  // Of `smooth_` in each window, the newest first.
  Cells peak_{};                  // The least power of a cell that drones, and otherwise 0.
  Cells valley_{};                // That of the cells around it.
  float window_s_ = 0.0F;
};

}  // namespace mpfkf
