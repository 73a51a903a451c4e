#include <webrtc/modules/audio_processing/include/audio_processing.h>

#include <stdexcept>
#include <string>

#include "peers/peers.h"

namespace mpfkf::test {
namespace {

void check(int status) {
  if (status != webrtc::AudioProcessing::kNoError) {
    throw std::runtime_error("WebRTC failed with status " + std::to_string(status));
  }
}

std::unique_ptr<webrtc::AudioProcessing> make_processor() {
  webrtc::Config config;  // It owns what it is given.
  config.Set(new webrtc::ExtendedFilter(true));
  config.Set(new webrtc::DelayAgnostic(true));
  config.Set(new webrtc::ExperimentalAgc(false));
  std::unique_ptr<webrtc::AudioProcessing> processor(webrtc::AudioProcessing::Create(config));
  webrtc::EchoCancellation& echo = *processor->echo_cancellation();
  check(echo.set_suppression_level(webrtc::EchoCancellation::kModerateSuppression));
  check(echo.Enable(true));
  return processor;
}

class WebRtc final : public Canceller {
 public:
  explicit WebRtc(int rate_hz) : stream_(rate_hz, 1), played_(stream_.num_frames()) {}

  std::size_t frame_count() const override { return stream_.num_frames(); }

  void process(Samples far, Samples near, std::span<float> out) override {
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
  std::unique_ptr<webrtc::AudioProcessing> processor_ = make_processor();
};

}  // namespace

std::unique_ptr<Canceller> make_webrtc(int rate_hz) {
  return std::make_unique<WebRtc>(rate_hz);
}

}  // namespace mpfkf::test
