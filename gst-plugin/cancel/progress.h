#pragma once

#include <glib.h>

namespace mpfkf::cancel {

/// One percentage for all passes. On a terminal it stands on one line, which is cleared at the end.
/// A log gets a line now and then.
class Progress {
 public:
  Progress();
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// The next pass takes this part of the whole time.
  void begin_pass(double share);
  void begin_last_pass() { begin_pass(1.0 - done_ - share_); }

  /// So much of the pass is done. Throws if the command was interrupted.
  void show(double part);

 private:
  bool terminal_;
  gint64 due_us_;
  double done_ = 0.0;
  double share_ = 0.0;
  int shown_ = -1;
};

}  // namespace mpfkf::cancel
