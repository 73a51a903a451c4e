#pragma once

#include <atomic>
#include <csignal>
#include <stdexcept>

namespace mpfkf::cancel {

inline std::atomic<bool> interrupted = false;

/// From now on a signal ends the command by an exception, so that it cleans up.
inline void catch_interruptions() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    std::signal(signal, [](int) { interrupted = true; });
  }
  // A limit on the size of files then fails the write.
  std::signal(SIGXFSZ, SIG_IGN);
}

inline void throw_if_interrupted() {
  if (interrupted) {
    throw std::runtime_error("interrupted. Nothing was written");
  }
}

}  // namespace mpfkf::cancel
