#pragma once

#include <array>
#include <cstddef>
#include <optional>

namespace mpfkf {

/// How loud the user talks. The voice is cut into phrases, and the level is that of the recent ones
/// which resemble each other. So a shout or a slammed door is passed over, and a lasting change is
/// followed. A phrase far under the user's, or near the background, is someone else's.
class VoiceLevel {
 public:
  /// What is known of one block. Powers are mean squares.
  struct Heard {
    float power = 0.0F;
    float background = 0.0F;  ///< Before any noise is removed.
    float microphone = 0.0F;  ///< The mean square before anything is removed.
    float voice = 0.0F;       ///< The probability of the near end's voice.
  };

  explicit VoiceLevel(float block_s) : block_s_(block_s) {}

  void update(const Heard& block);

  /// The RMS over full scale. Absent until the user has talked.
  std::optional<float> level_db() const { return level_db_; }

 private:
  // With phrases of 0.4 s, a second's shout is less than half of them.
  static constexpr std::size_t kPhrases = 9;

  void take_phrase(float phrase_db);

  float block_s_;
  float microphone_ = 0.0F;
  float quietest_ = 1.0F;  // This and the next two are of the phrase so far.
  float energy_ = 0.0F;
  float voice_s_ = 0.0F;
  std::array<float, kPhrases> phrases_db_{};  // A ring.
  std::size_t count_ = 0;
  std::optional<float> level_db_;
  float usual_db_ = 0.0F;  // The mean of that level.
};

}  // namespace mpfkf
