#pragma once

#include <memory>

#include "microphone/canceller.h"
#include "microphone/sound_server.h"

namespace mpfkf::microphone {

inline constexpr const char* kDescription = "Microphone without echo";

/// The source that programs record, for as long as this lives. Neither server gets a sink for it,
/// which a user could take for a loudspeaker.
class VirtualSource {
 public:
  virtual ~VirtualSource() = default;

  /// Records these two, and is never moved to others. `monitor` may be null. `canceller` must last
  /// until close().
  virtual void open(const Source& microphone, const Source* monitor, Canceller& canceller) = 0;
  virtual void close() = 0;

  /// It is open, and the server has ended neither recording.
  virtual bool records() const = 0;

  /// Adds what PulseAudio's protocol does not show.
  virtual void add_links(Routing& /*routing*/) const {}
};

std::unique_ptr<VirtualSource> make_pulseaudio_source(SoundServer& server, const Devices& devices);
std::unique_ptr<VirtualSource> make_pipewire_source(SoundServer& server);

}  // namespace mpfkf::microphone
