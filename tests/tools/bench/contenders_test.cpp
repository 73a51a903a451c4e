// A contender that did no work would win the benchmark.

#include "tools/bench/contenders.h"

#include <gtest/gtest.h>

#include "support/measures.h"
#include "tools/common/live_element.h"

namespace mpfkf::test {
namespace {

class Contenders : public testing::TestWithParam<std::string> {
 public:
  static void SetUpTestSuite() { load_plugin(PLUGIN_FILE); }  // NOLINT(*-identifier-naming)
};

TEST_P(Contenders, RemoveEchoAndPassTheVoice) {
  for (const int rate : {16000, 48000}) {
    const Signal far = joined(talker(8, rate, 1), Signal(frames(4, rate)));
    const Signal voice = joined(Signal(frames(10, rate)), talker(2, rate, 2));
    const Signal near = mixed(convolved(far, room(rate, 1)), voice);

    const auto canceller = make_canceller({GetParam(), rate, 1, 1});
    const std::size_t step = canceller->frame_count();
    Signal out(near.size());
    for (std::size_t n = 0; n + step <= out.size(); n += step) {
      canceller->process(Samples(far).subspan(n, step), Samples(near).subspan(n, step),
                         std::span(out).subspan(n, step));
    }
    EXPECT_GT(erle_db(near, out, {rate, 6, 8}), 10.0) << rate;
    EXPECT_NEAR(erle_db(near, out, {rate, 10, 12}), 0.0, 2.0) << rate;
  }
}

INSTANTIATE_TEST_SUITE_P(All, Contenders,
                         testing::Values("element", "element-s16 suppression=off", "engine",
                                         "engine-avx2", "filter", "filter-baseline", "speex-linear",
                                         "speex", "speex-chain", "webrtc", "webrtc-chain",
                                         "element noise-suppression=true high-pass-filter=true"));

}  // namespace
}  // namespace mpfkf::test
