#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "filter/adaptive_filter.h"
#include "filter/far_spectra.h"
#include "filter/filter_config.h"
#include "filter/known_path.h"

namespace mpfkf {

/// The partitioned-block frequency-domain Kalman filter of Fan and Lu, "Improving
/// partition-block-based acoustic echo canceler in under-modeling scenarios", from every far
/// channel into every microphone channel. Equation numbers in this folder are the paper's.
///
/// A block is L samples in each row of a Planes. process() is the whole filter; the steps below it
/// are for a caller that also moves the reference.
class FilterBank {
 public:
  explicit FilterBank(const FilterConfig& config);

  /// A. It starts at 1.
  void set_transition_factor(double a);

  /// Writes the microphone less the echo estimate, and learns from it.
  void process(const Planes& far, const Planes& near, Planes& error);

  std::vector<float> taps(std::size_t near_channel, std::size_t far_channel) const;

  void push(const Planes& far) { far_.push(far); }

  /// See FarSpectra::rewind().
  void rewind(std::size_t blocks, const Planes& before);

  /// The far end is silent over the filter's whole length, and the estimate is zero.
  bool idle() const { return far_.silent(); }

  void predict(Planes& echo);
  void adapt(const Planes& near, const Planes& echo, const Outlook& outlook);

  /// In place of adapt(), for a block from which nothing should be learnt.
  void hold();

  /// The far end is within reach of its usual level.
  bool excited() const { return !idle() && paths_.front().levels().excited(); }

  /// See FilterState::shift().
  void shift(std::ptrdiff_t frames, std::size_t second);

  /// See AdaptiveFilter.
  void restore(float factor);

  /// All paths have the same.
  const ActivePartitions& active() const { return paths_.front().state().active; }

  const FarSpectra& far() const { return far_; }
  std::span<AdaptiveFilter> paths() { return paths_; }
  std::span<const AdaptiveFilter> paths() const { return paths_; }

 private:
  FilterConfig config_;
  FarSpectra far_;
  // One of the two has a path for each microphone channel.
  std::vector<AdaptiveFilter> paths_;
  std::vector<KnownPath> known_paths_;
  Planes echo_;
  Floats scratch_;
};

}  // namespace mpfkf
