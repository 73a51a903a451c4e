#pragma once

#include <cstdint>
#include <optional>

namespace mpfkf::library {

/// Says from the order of the split calls when each frame of the reference is played.
///
/// The model is a player with a queue, and the captured audio is the clock: a frame is played when
/// it is handed over, or when those before it have been. So a synthesiser may run ahead, playback
/// may pause, and capture may fall behind and catch up. Two things look the same at first, and are
/// told apart by the lead, which is how far the newest frame lies in the future:
///
/// - The queue has run empty. That was a pause, unless the lead soon is what it would have been:
///   then a call came late, and the device's own buffer bridged it.
/// - The lead has jumped. If it stays so while both ends go on at one pace, the capture has lost
///   that time, and the reference is skipped as far.
///
/// All counts are in frames at the microphone's rate.
class Schedule {
 public:
  /// What a capture call finds.
  struct Call {
    std::int64_t now;      ///< The position of its first frame.
    std::int64_t frames;   ///< How many it brings.
    std::int64_t handed;   ///< All the frames that have been handed over.
    std::int64_t longest;  ///< Of the playback calls since the last capture call.
  };

  /// What has become wrong of the places that were given out.
  struct Revision {
    std::optional<std::int64_t> from;  ///< This frame and the later ones are played earlier.
    bool all = false;                  ///< The whole run has moved.
  };

  explicit Schedule(int rate_hz);

  Revision update(const Call& call);

  /// In place of the first call: a run is already under way at the position 0.
  void resume(std::int64_t handed, std::int64_t offset);

  /// The run is what has been played without a pause. Its frame n has the position n + offset().
  std::int64_t run_begin() const { return run_begin_; }
  std::int64_t offset() const { return offset_; }

  /// How much earlier the run lies than the player's model has it.
  std::int64_t skipped() const { return skipped_; }
  /// Whether it could lie much earlier or later, for all that the calls show.
  bool in_doubt(std::int64_t now) const;

  /// The audio shows that the run is played so much earlier. Or with 0, that it lies right.
  void correct(std::int64_t frames);

  /// So many frames were taken out of the run, and those before them have moved up.
  void note_erased(std::int64_t frames);

  /// The positions count anew, as so much more than before.
  void shift(std::int64_t frames) { offset_ += frames; }

 private:
  struct Pause {
    std::int64_t frame;  // The first after it.
    std::int64_t length;
    std::int64_t run_begin;  // Of the run before it.
    std::int64_t until;      // From this position on, it stands.
  };
  struct Jump {
    std::int64_t now;  // When the pace was last compared, and how much had been handed over then.
    std::int64_t handed;
    int comparisons_left;
  };

  void start(const Call& call);
  Revision take_playback(const Call& call);
  std::optional<std::int64_t> weigh_pause(const Call& call);
  bool weigh_jump(const Call& call);
  void skip(std::int64_t frames, const Call& call);
  std::int64_t lead(std::int64_t now) const { return handed_ + offset_ - now; }

  std::int64_t burst_;
  std::int64_t doubt_;
  std::int64_t least_period_;
  std::int64_t period_ = 0;  // Of the capture calls; 0 before the first.
  std::int64_t slack_ = 0;   // What the order of the calls cannot resolve.
  std::int64_t handed_ = 0;
  std::int64_t run_begin_ = 0;
  std::int64_t offset_ = 0;
  std::int64_t last_lead_ = 0;  // Both as found just after a playback call.
  double usual_lead_ = 0.0;
  std::optional<Pause> pause_;
  std::optional<Jump> jump_;
  std::int64_t skipped_ = 0;
  std::int64_t skipped_at_ = 0;
};

}  // namespace mpfkf::library
