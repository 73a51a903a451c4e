#pragma once

#include <string>
#include <utility>

#include "microphone/sound_server.h"

namespace mpfkf::microphone {

/// Decides which devices to record. An empty name stands for the server's default. The results are
/// null where there is none.
class Choice {
 public:
  Choice(std::string source, std::string sink)
      : source_(std::move(source)), sink_(std::move(sink)) {}

  const Source* monitor(const Devices& devices) const;

  /// Never a source that ours feeds. While the default is one, it is the last default before that,
  /// or else any.
  const Source* microphone(const Devices& devices);

  /// Throws, and lists what there is, if either is missing.
  void require(const Devices& devices);

 private:
  std::string source_;
  std::string sink_;
  std::string last_default_;
};

}  // namespace mpfkf::microphone
