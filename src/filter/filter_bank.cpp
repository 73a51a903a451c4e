#include "filter/filter_bank.h"

#include "dsp/denormals.h"
#include "dsp/loops.h"

namespace mpfkf {

FilterBank::FilterBank(const FilterConfig& config)
    : config_(config),
      far_(config),
      echo_(config.near_channels, config.block_length),
      scratch_(config.capacity() * config.block_length) {
  for (std::size_t channel = 0; channel < config.near_channels; ++channel) {
    if (config.known) {
      known_paths_.emplace_back(config, *config.known);
    } else {
      paths_.emplace_back(config);
    }
  }
}

void FilterBank::set_transition_factor(double a) {
  for (AdaptiveFilter& path : paths_) {
    path.set_transition_factor(a);
  }
  for (KnownPath& path : known_paths_) {
    path.set_transition_factor(a);
  }
}

void FilterBank::process(const Planes& far, const Planes& near, Planes& error) {
  const FlushDenormals flush;
  push(far);
  predict(echo_);
  adapt(near, echo_, {});
  for (std::size_t channel = 0; channel < near.rows(); ++channel) {
    const auto y = near[channel];
    const auto echo = echo_[channel];
    const auto e = error[channel];
    for_each_index(config_.simd, e.size(), [=](std::size_t n) { e[n] = y[n] - echo[n]; });
    if (config_.known) {
      known_paths_[channel].adapt(far_, e);
    }
  }
}

std::vector<float> FilterBank::taps(std::size_t near_channel, std::size_t far_channel) const {
  Fft fft(config_.block_length, config_.simd);
  const FilterState& state =
      config_.known ? known_paths_.at(near_channel).state() : paths_.at(near_channel).state();
  std::vector<float> taps(state.active.end() * config_.block_length);
  state.read_taps(far_channel, fft, taps);
  return taps;
}

void FilterBank::rewind(std::size_t blocks, const Planes& before) {
  far_.rewind(blocks, before);
  hold();
}

void FilterBank::predict(Planes& echo) {
  if (idle()) {
    echo.fill(0.0F);
  } else {
    for (std::size_t channel = 0; channel < paths_.size(); ++channel) {
      paths_[channel].predict(far_, echo[channel]);
    }
  }
  for (std::size_t channel = 0; channel < known_paths_.size(); ++channel) {
    known_paths_[channel].predict(far_, echo[channel]);
  }
}

void FilterBank::adapt(const Planes& near, const Planes& echo, const Outlook& outlook) {
  if (idle()) {
    hold();
    return;
  }
  for (std::size_t channel = 0; channel < paths_.size(); ++channel) {
    paths_[channel].adapt(far_, near[channel], echo[channel], outlook);
  }
}

void FilterBank::hold() {
  for (AdaptiveFilter& path : paths_) {
    path.hold();
  }
}

void FilterBank::shift(std::ptrdiff_t frames, std::size_t second) {
  for (AdaptiveFilter& path : paths_) {
    path.shift(frames, second, scratch_);
  }
  far_.set_span(active().end());
}

void FilterBank::restore(float factor) {
  for (AdaptiveFilter& path : paths_) {
    path.restore(factor);
  }
  far_.set_span(active().end());
}

}  // namespace mpfkf
