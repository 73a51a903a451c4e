#pragma once

#include <fstream>

#include "cancel/io/source.h"

namespace mpfkf::cancel {

/// The far end or the microphone of a dump. It reads to the file's end whatever the header says,
/// since after a crash there may be more.
class DumpSource : public Source {
 public:
  enum class End { kFar, kMicrophone };

  DumpSource(const std::string& path, End end);

  std::vector<std::byte> read(std::int64_t position, std::int64_t frames) override;

 private:
  std::ifstream file_;
  gst::AudioFormat stored_;
  std::vector<std::size_t> channels_;
};

}  // namespace mpfkf::cancel
