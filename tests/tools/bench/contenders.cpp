#include "tools/bench/contenders.h"

#include <algorithm>
#include <stdexcept>

#include "dsp/denormals.h"
#include "dsp/loops.h"
#include "echo_canceller.h"
#include "filter/adaptive_filter.h"
#include "tools/common/live_element.h"
#include "tools/peers/peers.h"

namespace mpfkf::test {
namespace {

constexpr std::size_t kBuffersAhead = 900;

/// In buffers of 10 ms, as WebRTC takes them. Its time includes making and reading the buffers.
class Element final : public Canceller {
 public:
  Element(const Contender& contender, bool s16, const std::string& description)
      : frame_count_(contender.rate_hz / 100),
        element_({contender.rate_hz, contender.far_channels, contender.near_channels, s16},
                 description) {}

  void queue_far(std::size_t buffers, std::size_t channels) {
    const Signal silence(frame_count_ * channels);
    for (std::size_t buffer = 0; buffer < buffers; ++buffer) {
      element_.push_far(silence);
    }
  }

  std::size_t frame_count() const override { return frame_count_; }

  void process(Samples far, Samples near, std::span<float> out) override {
    element_.push_far(far);
    element_.push_near(near);
    Signal& pending = element_.output();
    if (pending.size() >= out.size()) {
      std::copy_n(pending.begin(), out.size(), out.begin());
      pending.erase(pending.begin(), pending.begin() + out.size());
    }
  }

 private:
  std::size_t frame_count_;
  LiveElement element_;
};

class Engine final : public Canceller {
 public:
  Engine(int rate_hz, Simd simd) : simd_(simd), engine_({.sample_rate_hz = rate_hz}) {}

  std::size_t frame_count() const override { return engine_.block_length(); }

  void process(Samples far, Samples near, std::span<float> out) override {
    const ActiveSimd active(simd_);
    engine_.write_reference(engine_.position(), far);
    engine_.process(near, out);
  }

 private:
  Simd simd_;
  EchoCanceller engine_;
};

class Filter final : public Canceller {
 public:
  Filter(int rate_hz, Simd simd)
      : simd_(simd),
        config_{.sample_rate_hz = rate_hz,
                .block_length = default_block_length(rate_hz),
                .partition_count = Config{}.partition_count},
        far_(1, config_.block_length),
        levels_(config_.block_s()),
        filter_(config_, levels_) {
    filter_.set_transition_factor(Controls{}.transition_factor);
  }

  std::size_t frame_count() const override { return far_.length(); }

  void process(Samples far, Samples near, std::span<float> out) override {
    const ActiveSimd active(simd_);
    const FlushDenormals flush;
    std::ranges::copy(far, far_[0].begin());
    filter_.push(far_);
    filter_.predict(out);
    levels_.update(filter_.far_power(), energy(near) / near.size());
    filter_.adapt(near, 0.0F, out, {});
    for_each_index(near.size(), [=](std::size_t n) { out[n] = near[n] - out[n]; });
  }

 private:
  Simd simd_;
  FilterConfig config_;
  Planes far_;
  Levels levels_;
  AdaptiveFilter filter_;
};

}  // namespace

std::unique_ptr<Canceller> make_canceller(const Contender& contender) {
  const std::string& name = contender.name;
  const std::string kind = name.substr(0, name.find(' '));
  if (kind == "element" || kind == "element-s16" || kind == "element-ahead") {
    auto element = std::make_unique<Element>(contender, kind == "element-s16",
                                             "mpfkfaec" + name.substr(kind.size()));
    element->queue_far(kind == "element-ahead" ? kBuffersAhead : 0, contender.far_channels);
    return element;
  }
  if (contender.far_channels != 1 || contender.near_channels != 1) {
    throw std::invalid_argument("'" + name + "' takes one channel");
  }
  const Simd best = ActiveSimd::get();
  if (name == "engine") {
    return std::make_unique<Engine>(contender.rate_hz, best);
  }
  if (name == "engine-avx2") {
    return std::make_unique<Engine>(contender.rate_hz, best == Simd::kAvx512 ? Simd::kAvx2 : best);
  }
  if (name == "filter") {
    return std::make_unique<Filter>(contender.rate_hz, best);
  }
  if (name == "filter-baseline") {
    return std::make_unique<Filter>(contender.rate_hz, Simd::kBaseline);
  }
  return make_peer(name, contender.rate_hz);
}

}  // namespace mpfkf::test
