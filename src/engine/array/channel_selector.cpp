#include "array/channel_selector.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/smoothing.h"

namespace mpfkf {
namespace {

// Groups of 500 Hz, in which steady noise hardly scatters.
constexpr std::size_t kGroupCells = 16;
// A group's power is smoothed over two frames, against that scatter.
constexpr float kPowerS = 0.025F;
// Its level is held against its mean over about a syllable.
constexpr float kSyllableS = 0.12F;
// In factors of 2. No swing counts for more, so that a click or the end of a mute does not decide.
constexpr float kLargestSwing = 2.0F;
// The swings are a mean over a few syllables.
constexpr float kSwingsS = 0.7F;
// Steady noise scatters by this much, in such groups and frames. Only what exceeds it is speech.
constexpr float kSteadySwings = 0.018F;
// What the filter leaves swings too, in a loopback above all. So the swings count half where the
// error is this part of what was cancelled.
constexpr float kOfCancelled = 0.03F;
// That is held for as long as a room rings.
constexpr float kRingS = 0.15F;
// A change of pivot changes the voice's colour, so another channel needs this many times the
// swings.
constexpr float kClearLead = 1.6F;
// And this much more, which noise alone does not reach.
constexpr float kLeastLead = 0.012F;
// Of those that lie within this of the best, the first is taken.
constexpr float kSlightLead = 1.3F;
// A channel that clips does so again at the next loud syllable.
constexpr float kClippingS = 2.0F;
// Its swings count this much, so that any channel which hears the voice is preferred.
constexpr float kClippedMerit = 0.3F;
// In factors of 2. No talker moves one channel by 18 dB against the pivot, so it has changed
// itself.
constexpr float kLargestChange = 6.0F;
// The usual ratio of the two follows in this time.
constexpr float kUsualS = 1.0F;

}  // namespace

ChannelSelector::ChannelSelector(std::size_t channels, float step_s)
    : step_s_(step_s), channels_(channels) {}

void ChannelSelector::take(std::size_t index, const Heard& heard) {
  Channel& channel = channels_[index];
  channel.clipped_s = heard.clipped ? kClippingS : channel.clipped_s - step_s_;
  if (heard.broken) {
    channel.broken = true;
    channel.judged_s = 0.0F;
    return;
  }
  channel.broken = false;
  channel.judged_s += step_s_;
  channel.cancelled = std::max(kept_after(step_s_, kRingS) * channel.cancelled, heard.cancelled);
  const bool opening = channel.judged_s < 2.0F * kPowerS;
  float rises = 0.0F;
  float falls = 0.0F;
  float total = 0.0F;
  for (std::size_t group = 0; group < kGroups; ++group) {
    const float* first = &heard.error[kFirstBin + group * kGroupCells];
    smooth(channel.power[group], std::reduce(first, first + kGroupCells),
           opening ? 1.0F : 1.0F - kept_after(step_s_, kPowerS));
    total += channel.power[group];
    const float level = fast_log2(channel.power[group] + kTinyPower);
    smooth(channel.mean[group], level, opening ? 1.0F : 1.0F - kept_after(step_s_, kSyllableS));
    const float swing = limited(level - channel.mean[group], kLargestSwing);
    (swing > 0.0F ? rises : falls) += swing * swing / kGroups;
  }
  const float own = total / (total + kOfCancelled * channel.cancelled + kTinyPower);
  smooth(channel.rises, own * rises, 1.0F - kept_after(step_s_, kSwingsS));
  smooth(channel.falls, own * falls, 1.0F - kept_after(step_s_, kSwingsS));
  channel.level = fast_log2(total + kTinyPower);
}

float ChannelSelector::merit(const Channel& channel) {
  if (channel.broken) {
    return -1.0F;
  }
  // A channel that begins to roar only rises, and one that dies only falls.
  const float swings = std::max(std::min(channel.rises, channel.falls) - kSteadySwings, 0.0F);
  return (channel.clipped_s > 0.0F ? kClippedMerit : 1.0F) * swings;
}

void ChannelSelector::choose() {
  const std::size_t before = pivot_;
  const float best = merit(*std::ranges::max_element(channels_, {}, merit));
  if (best > kClearLead * merit(channels_[pivot_]) + kLeastLead && best >= 0.0F) {
    pivot_ = 0;
    while (kSlightLead * merit(channels_[pivot_]) + kLeastLead / 2.0F < best) {
      ++pivot_;
    }
  }
  const Channel& pivot = channels_[pivot_];
  bool any_changed = false;
  for (Channel& channel : channels_) {
    const float over_pivot = channel.level - pivot.level;
    const bool changed = std::fabs(over_pivot - channel.usual_over_pivot) > kLargestChange;
    smooth(channel.usual_over_pivot, over_pivot,
           changed || pivot_ != before ? 1.0F : 1.0F - kept_after(step_s_, kUsualS));
    any_changed = any_changed || (changed && pivot_ == before);
    // Where the pivot clips too, the channel is no worse than it.
    const bool clips = channel.clipped_s > 0.0F && pivot.clipped_s <= 0.0F;
    channel.usable = &channel == &pivot || (!channel.broken && !clips && !changed);
  }
  // A channel's step is no speech. Of two, either may have made it, so all are judged afresh.
  if (any_changed) {
    for (Channel& channel : channels_) {
      channel.rises = channel.falls = 0.0F;
      channel.judged_s = 0.0F;
    }
  }
}

}  // namespace mpfkf
