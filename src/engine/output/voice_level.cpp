#include "output/voice_level.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Below this probability a block is no part of a phrase.
constexpr float kLeastVoice = 0.6F;
// Two syllables or so, whose level scatters by only a few dB.
constexpr float kPhraseS = 0.4F;
// A phrase that is not finished fades in this time, so that stray blocks never add up to one.
constexpr float kFadeS = 1.0F;
// A phrase less than this over the background is a crowd's, or too noisy to be worth raising.
constexpr float kOverBackgroundDb = 8.0F;
// A dip between two syllables lasts about this long.
constexpr float kDipS = 0.015F;
// A noise lies this far over its own dips.
constexpr float kMeanOverDip = 2.0F;
// One talker's phrases lie within this of their median.
constexpr float kAlikeDb = 9.0F;
// Leaning back or turning away costs less than this, and a wall costs more.
constexpr float kElsewhereDb = 18.0F;
// What is louder than this is in the room, however loud the user was before.
constexpr float kInTheRoomDb = -42.0F;
// The usual level is a mean over so many phrases, about ten seconds of talk.
constexpr std::size_t kUsualPhrases = 25;
// One phrase may be a cough or a mistake of the network.
constexpr std::size_t kFewestPhrases = 2;

}  // namespace

void VoiceLevel::update(const Heard& block) {
  smooth(microphone_, block.microphone, 1.0F - kept_after(block_s_, kDipS));
  if (block.voice <= kLeastVoice) {
    const float kept = kept_after(block_s_, kFadeS);
    energy_ *= kept;
    voice_s_ *= kept;
    return;
  }
  quietest_ = std::min(quietest_, microphone_);
  energy_ += block_s_ * block.power;
  voice_s_ += block_s_;
  if (voice_s_ < kPhraseS) {
    return;
  }
  const float power = std::exchange(energy_, 0.0F) / std::exchange(voice_s_, 0.0F);
  const float phrase_db = ratio_db(power, 1.0F);
  const bool elsewhere = level_db_ && phrase_db < std::min(usual_db_ - kElsewhereDb, kInTheRoomDb);
  // A talker who began at once and has not yet paused is in the estimate of the background.
  const float background =
      std::min(block.background, kMeanOverDip * std::exchange(quietest_, 1.0F));
  if (!elsewhere && ratio_db(power, background) > kOverBackgroundDb) {
    take_phrase(phrase_db);
  }
}

void VoiceLevel::take_phrase(float phrase_db) {
  phrases_db_[count_++ % kPhrases] = phrase_db;
  if (count_ < kFewestPhrases) {
    return;
  }
  std::array sorted = phrases_db_;
  const auto recent = std::span(sorted).first(std::min(count_, kPhrases));
  std::ranges::nth_element(recent, recent.begin() + std::ssize(recent) / 2);
  const float median_db = recent[recent.size() / 2];
  float power = 0.0F;
  float alike = 0.0F;
  for (const float level_db : recent) {
    if (std::fabs(level_db - median_db) < kAlikeDb) {
      power += std::pow(10.0F, 0.1F * level_db);
      ++alike;
    }
  }
  level_db_ = ratio_db(power, alike);
  smooth(usual_db_, *level_db_,
         1.0F / static_cast<float>(std::min(count_ + 1 - kFewestPhrases, kUsualPhrases)));
}

}  // namespace mpfkf
