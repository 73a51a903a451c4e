#pragma once

#include <gst/gst.h>

#include <memory>
#include <string>

#include "interface/dump/recorder.h"
#include "processor.h"

namespace mpfkf::gst {

/// Keeps the engine recording into `dump-location`. A dump lasts through new engines, but a WAV
/// file has one rate and one number of channels: others go on in a file with a number added to its
/// name.
class Dumper {
 public:
  explicit Dumper(GstElement* element) : element_(element) {}

  /// To be called before each block. It must outlive the processor.
  void prepare(const std::string& location, Processor& processor, bool live);

  /// Adds the warning, once, if the dump has ended early.
  void report(Outputs& outputs);

  /// The microphone's audio ends or breaks off. Unless it is live, this waits for the file.
  void finish(Processor& processor, bool live);

 private:
  GstElement* element_;
  std::string location_;
  int files_ = 0;
  bool warned_ = false;
  std::unique_ptr<Recorder> recorder_;
  std::unique_ptr<Recorder> previous_;  ///< Left to finish by itself, so that no audio waits.
};

}  // namespace mpfkf::gst
