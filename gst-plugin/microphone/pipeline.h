#pragma once

#include <string>

#include "handles.h"
#include "microphone/fifo.h"
#include "microphone/sound_server.h"

namespace mpfkf::microphone {

/// mpfkfaec between two recordings and the pipe.
class Pipeline {
 public:
  Pipeline();
  ~Pipeline() { stop(); }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  /// These throw std::invalid_argument, and say what there is to choose from.
  void load_preset(const std::string& name) const;
  void set(const std::string& name_and_value) const;

  /// `fifo` must last until stop().
  void start(Fifo& fifo) const;
  void stop() const { gst_element_set_state(pipeline_.get(), GST_STATE_NULL); }

  /// For the appsrc "near" or "far".
  void push(const char* end, const Recorded& recorded) const;

  /// Prints the warnings on the bus, and throws an error.
  void answer_bus() const;

  /// One line for the user.
  std::string figures() const;

 private:
  gst::ObjectPtr<GstElement> element(const char* name) const;

  gst::ObjectPtr<GstElement> pipeline_;
};

}  // namespace mpfkf::microphone
