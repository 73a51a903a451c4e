#include "tools/soak/programme.h"

#include <array>
#include <utility>

namespace mpfkf::test {
namespace {

constexpr std::size_t kExtraMicrophoneFrames = 20;
constexpr double kNoiseDb = -75.0;
constexpr int kPauseScenes = 3;
constexpr std::array kRooms{Room{.reverberation_s = 0.2, .delay_s = 0.06},
                            Room{.reverberation_s = 0.35, .delay_s = 0.064, .gain_db = 0},
                            Room{.reverberation_s = 0.25, .delay_s = 0.14, .gain_db = -12}};

/// Stops in time for its echo to die away within the scene.
Signal speech(unsigned seed) {
  Signal samples = talker(Programme::kSceneS - 0.6, Programme::kRateHz, seed);
  samples.resize(frames(Programme::kSceneS, Programme::kRateHz));
  return samples;
}

}  // namespace

Programme::Programme() {
  const Signal silence(frames(kSceneS, kRateHz));
  unsigned seed = 0;
  for (unsigned here = 0; here < kRooms.size(); ++here) {
    const auto echo = [&](Samples far, unsigned where) {
      return convolved(far, room(kRateHz, where, kRooms.at(where)));
    };
    const unsigned before = (here + kRooms.size() - 1) % kRooms.size();

    Signal far = speech(++seed);
    add(Kind::kMove, far, switched(echo(far, before), echo(far, here), frames(kMoveS, kRateHz)),
        silence);
    far = speech(++seed);
    add(Kind::kDoubleTalk, far, echo(far, here), speech(++seed));
    for (int pause = 0; pause < kPauseScenes; ++pause) {
      add(Kind::kPause, silence, silence, pause == 0 ? speech(++seed) : silence);
    }
    far = speech(++seed);
    add(Kind::kMonologue, far, echo(far, here), silence);
  }
}

void Programme::add(Kind kind, Signal far, Samples echo, Signal voice) {
  const std::size_t length = far.size() + kExtraMicrophoneFrames;
  const Signal heard =
      drifted(joined(echo, Signal(kExtraMicrophoneFrames)), 1e6 * kExtraMicrophoneFrames / length);
  const Signal noise = white_noise(1.0 * length / kRateHz, kRateHz, scenes_.size(), kNoiseDb);
  voice.resize(length);
  Signal microphone = mixed(mixed(heard, voice), noise);
  scenes_.push_back({kind, std::move(far), std::move(voice), std::move(microphone)});
}

}  // namespace mpfkf::test
