#include <speex/speex_echo.h>
#include <speex/speex_preprocess.h>

#include <vector>

#include "settings.h"
#include "tools/peers/peers.h"

namespace mpfkf::test {
namespace {

class Speex final : public Canceller {
 public:
  Speex(int rate_hz, SpeexStages stages)
      : far_(default_block_length(rate_hz)), near_(far_.size()), out_(far_.size()) {
    echo_.reset(speex_echo_state_init(far_.size(), far_.size() * Config{}.partition_count));
    speex_echo_ctl(echo_.get(), SPEEX_ECHO_SET_SAMPLING_RATE, &rate_hz);
    if (stages != SpeexStages::kLinear) {
      suppressor_.reset(speex_preprocess_state_init(far_.size(), rate_hz));
      speex_preprocess_ctl(suppressor_.get(), SPEEX_PREPROCESS_SET_ECHO_STATE, echo_.get());
    }
    if (stages == SpeexStages::kWithSuppressor) {
      // Turning the denoiser off would turn the echo suppressor off with it.
      spx_int32_t noise_suppression_db = 0;
      speex_preprocess_ctl(suppressor_.get(), SPEEX_PREPROCESS_SET_NOISE_SUPPRESS,
                           &noise_suppression_db);
    }
  }

  std::size_t frame_count() const override { return far_.size(); }

  void process(Samples far, Samples near, std::span<float> out) override {
    to_pcm(far, far_);
    to_pcm(near, near_);
    speex_echo_cancellation(echo_.get(), near_.data(), far_.data(), out_.data());
    if (suppressor_) {
      speex_preprocess_run(suppressor_.get(), out_.data());
    }
    from_pcm(out_, out);
  }

 private:
  std::vector<std::int16_t> far_;
  std::vector<std::int16_t> near_;
  std::vector<std::int16_t> out_;
  std::unique_ptr<SpeexEchoState, void (*)(SpeexEchoState*)> echo_{nullptr,
                                                                   speex_echo_state_destroy};
  std::unique_ptr<SpeexPreprocessState, void (*)(SpeexPreprocessState*)> suppressor_{
      nullptr, speex_preprocess_state_destroy};
};

}  // namespace

std::unique_ptr<Canceller> make_speex(int rate_hz, SpeexStages stages) {
  return std::make_unique<Speex>(rate_hz, stages);
}

}  // namespace mpfkf::test
