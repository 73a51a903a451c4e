#pragma once

#include <cstddef>
#include <deque>
#include <span>
#include <vector>

#include "array/channel_selector.h"
#include "array/wiener_filter.h"
#include "channel_canceller.h"

namespace mpfkf {

/// Makes one voice of what the filters of several microphones leave, and suppresses what is still
/// in that. It takes the place of each channel's own suppressor, and works on the same frames, so
/// it adds no latency. The networks run twice whatever the number of channels: on the pivot, to
/// tell the WienerFilter what is voice, and on the result.
class Beamformer {
 public:
  /// The channels must outlive it.
  Beamformer(const FilterConfig& config, const Grid& grid, std::deque<ChannelCanceller>& channels);

  void set_controls(const Controls& controls);

  /// Takes the blocks that the channels have just processed.
  void process(std::span<const Block> blocks);

  /// Writes the voice of the block before the newest over `block`.
  void write(Block& block, std::span<const Block> newest) const;

  /// The next block does not follow on from the last.
  void drop_output();

  /// Forgets the device and the room.
  void reset();

  std::size_t pivot() const { return selector_.pivot(); }
  const Suppressor& suppressor() const { return suppressor_; }

 private:
  void take_frame(std::span<const Block> blocks, std::size_t end, bool is_tick);
  bool gather(std::span<const Block> blocks, std::size_t end, bool is_tick);
  void combine(const StftFrame& pivot, Spectrum combined) const;
  void learn(ConstSpectrum combined);

  std::deque<ChannelCanceller>& channels_;
  std::size_t block_length_;
  Stft stft_;
  ChannelSelector selector_;
  WienerFilter filter_;
  Suppressor mask_;  // It steps once a tick, which is often enough for a mean over seconds.
  Suppressor suppressor_;
  Spectra errors_;  // Of each channel's present frame. Zeros for one that is left out.
  std::vector<bool> used_;
  Floats voice_;  // Of the block before the newest, and of the newest.
  std::size_t hops_ = 0;
  bool output_is_clean_ = false;  // Both echo and noise are suppressed in it.
};

}  // namespace mpfkf
