#ifdef WEBRTC_IS_AEC3
#include <modules/audio_processing/include/audio_processing.h>
#else
#include <webrtc/modules/audio_processing/include/audio_processing.h>
#endif

#include <stdexcept>
#include <string>

#include "dsp/denormals.h"
#include "tools/peers/peers.h"

namespace mpfkf::test {
namespace {

void check(int status) {
  if (status != webrtc::AudioProcessing::kNoError) {
    throw std::runtime_error("WebRTC failed with status " + std::to_string(status));
  }
}

#ifdef WEBRTC_IS_AEC3
using Processor = rtc::scoped_refptr<webrtc::AudioProcessing>;

Processor make_processor(bool chain) {
  Processor processor(webrtc::AudioProcessingBuilder().Create());
  webrtc::AudioProcessing::Config config;
  config.echo_canceller.enabled = true;
  config.residual_echo_detector.enabled = false;  // It costs time, and only makes statistics.
  config.noise_suppression.enabled = chain;
  config.high_pass_filter.enabled |= chain;
  processor->ApplyConfig(config);
  return processor;
}
#else
using Processor = std::unique_ptr<webrtc::AudioProcessing>;

Processor make_processor(bool chain) {
  webrtc::Config config;  // It owns what it is given.
  config.Set(new webrtc::ExtendedFilter(true));
  config.Set(new webrtc::DelayAgnostic(true));
  config.Set(new webrtc::ExperimentalAgc(false));
  Processor processor(webrtc::AudioProcessing::Create(config));
  webrtc::EchoCancellation& echo = *processor->echo_cancellation();
  check(echo.set_suppression_level(webrtc::EchoCancellation::kModerateSuppression));
  check(echo.Enable(true));
  check(processor->noise_suppression()->set_level(webrtc::NoiseSuppression::kModerate));
  check(processor->noise_suppression()->Enable(chain));
  check(processor->high_pass_filter()->Enable(chain));
  return processor;
}
#endif

class WebRtc final : public Canceller {
 public:
  WebRtc(int rate_hz, bool chain)
      : stream_(rate_hz, 1), played_(stream_.num_frames()), processor_(make_processor(chain)) {}

  std::size_t frame_count() const override { return stream_.num_frames(); }

  void process(Samples far, Samples near, std::span<float> out) override {
    // As our engine does. Denormals slow AEC3 ninefold while the far end is silent.
    const FlushDenormals flush;
    const float* far_channel = far.data();
    const float* near_channel = near.data();
    float* played_channel = played_.data();
    float* out_channel = out.data();
    check(processor_->ProcessReverseStream(&far_channel, stream_, stream_, &played_channel));
    check(processor_->set_stream_delay_ms(0));
    check(processor_->ProcessStream(&near_channel, stream_, stream_, &out_channel));
  }

 private:
  webrtc::StreamConfig stream_;
  Signal played_;
  Processor processor_;
};

}  // namespace

std::unique_ptr<Canceller> make_webrtc(int rate_hz, bool chain) {
  return std::make_unique<WebRtc>(rate_hz, chain);
}

}  // namespace mpfkf::test
