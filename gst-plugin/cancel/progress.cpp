#include "cancel/progress.h"

#include <unistd.h>

#include <algorithm>
#include <utility>

#include "cancel/interruption.h"

namespace mpfkf::cancel {

Progress::Progress()
    : terminal_(isatty(STDERR_FILENO) != 0), due_us_(g_get_monotonic_time() + G_USEC_PER_SEC) {}

Progress::~Progress() {
  g_printerr("%s", terminal_ && shown_ >= 0 ? "\r\033[K" : "");
}

void Progress::begin_pass(double share) {
  done_ += std::exchange(share_, share);
}

void Progress::show(double part) {
  throw_if_interrupted();
  const auto percent = static_cast<int>(100 * (done_ + share_ * std::clamp(part, 0.0, 1.0)));
  if (shown_ < 0 ? g_get_monotonic_time() >= due_us_ : percent >= shown_ + (terminal_ ? 1 : 10)) {
    g_printerr(terminal_ ? "\r%d%%" : "%d%%\n", shown_ = percent);
  }
}

}  // namespace mpfkf::cancel
