#include "dumper.h"

#include <utility>

#include "log.h"

namespace mpfkf::gst {

void Dumper::prepare(const std::string& location, Processor& processor, bool live) {
  const Config& config = processor.config();
  const DumpFormat format{config.sample_rate_hz, config.far_channels, config.near_channels};
  if (location != location_ || (recorder_ && recorder_->format() != format && !warned_)) {
    processor.engine().record(nullptr);
    if (recorder_) {
      recorder_->writer().close();
      previous_ = std::move(recorder_);
    }
    files_ = std::exchange(location_, location) == location ? files_ + 1 : 1;
    warned_ = false;
    if (!location.empty()) {
      recorder_ = std::make_unique<Recorder>(numbered_dump(location, files_), format);
    }
  }
  processor.engine().record(warned_ ? nullptr : recorder_.get());
  if (recorder_ && !live) {
    recorder_->writer().wait_for_room();
  }
}

void Dumper::report(Outputs& outputs) {
  const char* failure = recorder_ ? recorder_->writer().failure() : nullptr;
  if (failure != nullptr && !std::exchange(warned_, true)) {
    outputs.emplace(outputs.begin(), [element = element_, text = std::string(failure)] {
      GST_ELEMENT_WARNING(element, RESOURCE, WRITE, ("%s", text.c_str()), (nullptr));
    });
  }
}

void Dumper::finish(Processor& processor, bool live) {
  processor.engine().record(nullptr);
  if (recorder_ && !live) {
    recorder_->writer().wait_until_written();
  }
}

}  // namespace mpfkf::gst
