#include "filter/known_room.h"

#include "dsp/loops.h"

namespace mpfkf {

KnownRoom::KnownRoom(const FilterConfig& config)
    : bins_(padded_bins(config.block_length)),
      active_{config.partition_count},
      weights_(config.rows(), bins_),
      covariance_(config.rows(), bins_ / 2) {}

void KnownRoom::remember(const FilterState& state) {
  if (!state.finite()) {
    return;
  }
  active_ = state.active;
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    for_each_index(
        bins_, [to = weights_[row], w = state.weights[row]](std::size_t k) { to.set(k, w[k]); });
    for_each_index(bins_ / 2, [to = covariance_[row], p = state.covariance[row],
                               half = bins_ / 2](std::size_t k) {
      to.set(k, {p[k], p[half + k]});
    });
  });
}

void KnownRoom::restore(FilterState& state) const {
  state.active = active_;
  state.for_each_row([&](std::size_t row, std::size_t, std::size_t) {
    for_each_index(bins_, [from = weights_[row], w = state.weights[row]](std::size_t k) {
      w.set(k, from[k]);
    });
    for_each_index(bins_ / 2, [from = covariance_[row], p = state.covariance[row],
                               half = bins_ / 2](std::size_t k) {
      p[k] = from[k].re;
      p[half + k] = from[k].im;
    });
  });
}

}  // namespace mpfkf
