#pragma once

#include <memory>

#include "microphone/fifo.h"
#include "microphone/sound_server.h"

namespace mpfkf::microphone {

inline constexpr const char* kSourceName = "mpfkf_microphone";

/// The source that programs record, for as long as this lives.
class VirtualSource {
 public:
  virtual ~VirtualSource() = default;

  /// What is written here is heard there.
  virtual Fifo& fifo() = 0;
};

/// Neither server gets a sink for it, which a user could take for a loudspeaker. Throws if another
/// process of the user's has made one.
std::unique_ptr<VirtualSource> make_virtual_source(SoundServer& server, const Devices& devices);

}  // namespace mpfkf::microphone
