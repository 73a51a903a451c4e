// Random buffers, events, state changes and property writes from several threads.

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <cmath>
#include <future>
#include <mutex>
#include <random>
#include <thread>

#include "element/rig.h"
#include "support/storm_seeds.h"

namespace mpfkf::test {
namespace {

constexpr int kNearSteps = 500;
/// Each microphone sample holds its own number, in these units.
constexpr float kUnit = 0x1p-22F;

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}
  std::size_t below(std::size_t limit) { return engine_() % limit; }

  template <class T>
  T pick(std::initializer_list<T> choices) {
    return std::data(choices)[below(choices.size())];
  }

 private:
  std::mt19937 engine_;
};

class Storm {
 public:
  Storm(Source source, unsigned seed, bool bypass)
      : rig_(source, bypass ? "bypass=true" : ""), seed_(seed), bypass_(bypass) {}

  /// Returns what came out.
  Recording run() {
    std::thread far([this] { repeat(1, &Storm::far_step); });
    std::thread control([this] { repeat(2, &Storm::control_step); });
    std::thread observer([this] { repeat(3, &Storm::observer_step); });
    Random random(4 * seed_);
    for (int step = 0; step < kNearSteps; ++step) {
      near_step(random);
    }
    near_done_ = true;
    control.join();
    observer.join();
    rig_.near.send_eos();
    rig_.output.wait_for_eos();
    far_done_ = true;
    far.join();
    EXPECT_TRUE(rig_.texts(GST_MESSAGE_ERROR).empty());
    return rig_.output.take();
  }

  /// The number of the first sample after each flush or restart, and at the end their count.
  std::vector<std::size_t> stretches() const {
    std::vector<std::size_t> result = stretches_;
    result.push_back(next_sample_);
    return result;
  }

 private:
  void repeat(unsigned thread, void (Storm::*step)(Random&)) {
    Random random(4 * seed_ + thread);
    while (!(step == &Storm::far_step ? far_done_ : near_done_)) {
      (this->*step)(random);
      std::this_thread::sleep_for(
          std::chrono::microseconds(random.below(std::size_t{100} * thread * thread)));
    }
  }

  /// What may happen on either pad.
  static void disturb(Port& port, Random& random) {
    const GstClockTime time = GST_CLOCK_TIME_IS_VALID(port.time()) ? port.time() : 0;
    switch (random.below(60)) {
      case 0:
        port.set_time(time);
        port.send_gap(random.below(300) * GST_MSECOND);
        break;
      case 1:
        port.set_discont();
        port.set_time(time + random.below(100) * GST_MSECOND);
        break;
      case 2:
        port.set_time(random.pick<GstClockTime>({0, time / 2, GST_CLOCK_TIME_NONE}));
        break;
      case 3:
        port.send_segment(0, random.below(100) * GST_MSECOND);
        break;
      case 4:
        port.send(gst_event_new_tag(gst_tag_list_new_empty()));
        break;
      default:
        break;
    }
  }

  /// Each pad's thread holds its mutex while it streams, as a source's task holds its stream lock.
  void near_step(Random& random) {
    const std::scoped_lock lock(near_streaming_);
    disturb(rig_.near, random);
    if (random.below(60) == 0) {
      rig_.near.set_format({random.pick({8000, 16000, 22050}), 1,
                            random.pick({GST_AUDIO_FORMAT_F32, GST_AUDIO_FORMAT_F64}),
                            random.below(2) == 0});
    }
    Signal samples(random.below(random.pick({3, 200, 200, 3000})) + 1);
    for (float& sample : samples) {
      sample = next_sample_++ * kUnit;
    }
    if (!bypass_ && random.below(20) == 0) {
      samples[random.below(samples.size())] = random.pick({NAN, INFINITY, -1e30F});
    }
    rig_.advance_clock(gst_util_uint64_scale_int(samples.size(), GST_SECOND, kRate));
    const GstFlowReturn flow = rig_.near.push(samples);
    EXPECT_TRUE(flow == GST_FLOW_OK || interrupting_) << gst_flow_get_name(flow);
    std::this_thread::sleep_for(std::chrono::microseconds(random.below(300)));
  }

  void far_step(Random& random) {
    const std::scoped_lock lock(far_streaming_);
    if (interrupting_) {
      return;
    }
    disturb(rig_.far, random);
    const std::size_t roll = random.below(200);
    if (roll < 2) {
      rig_.far.set_format({random.pick({8000, 16000, 48000}), random.pick({1, 1, 2}),
                           random.pick({GST_AUDIO_FORMAT_F32, GST_AUDIO_FORMAT_S16})});
    } else if (roll == 2) {
      rig_.far.flush();
      return;
    } else if (roll == 3) {
      rig_.far.send_eos();
      rig_.far.send(gst_event_new_stream_start("again"));
      rig_.far.send_segment(0, 0);
    }
    const std::size_t count =
        random.below(random.pick({3, 300, 3000})) * rig_.far.format().channels;
    const GstFlowReturn flow = rig_.far.push(Samples(noise_).subspan(random.below(9000), count));
    EXPECT_TRUE(flow == GST_FLOW_OK || interrupting_) << gst_flow_get_name(flow);
  }

  void control_step(Random& random) {
    const std::size_t roll = random.below(60);
    if (roll < 2) {
      interrupt(roll == 0);
    } else if (roll < 6) {
      gst_element_set_state(rig_.element(), GST_STATE_PAUSED);
      gst_element_set_state(rig_.element(), GST_STATE_PLAYING);
    } else if (roll < 8) {
      rig_.set("partition-count", random.pick({"1", "8", "32"}));
    } else if (roll < 10) {
      rig_.set("block-length", random.pick({"0", "50", "441", "3"}));
    } else if (roll == 10) {
      rig_.set("algorithm", random.pick({"mpfkf", "mpfkf-full", "pfkf"}));
    } else if (roll == 11) {
      rig_.set("dump-location", random.pick({"", "", "/nowhere/call.wav"}));
    } else {
      const char* flag = random.pick({"true", "false"});
      rig_.set("suppression", random.pick({"off", "low", "moderate", "high"}));
      rig_.set("transition-factor", random.pick({"1", "0.999", "0.5"}));
      rig_.set("delay", random.pick({"0", "0", "-300000000", "2000000000"}));
      rig_.set("far-source", random.pick({"playback", "monitor"}));
      rig_.set(random.pick({"auto-delay", "drift-compensation", "post-messages", "voice-detection",
                            "noise-suppression", "gain-control", "high-pass-filter"}),
               flag);
      rig_.set("bypass", bypass_ ? "true" : flag);
    }
  }

  /// Flushes or restarts while both pads stream, as a seek or an application does.
  void interrupt(bool restart) {
    interrupting_ = true;
    if (restart) {
      gst_element_set_state(rig_.element(), GST_STATE_READY);
    } else {
      rig_.near.send(gst_event_new_flush_start());
      rig_.far.send(gst_event_new_flush_start());
    }
    const std::scoped_lock lock(near_streaming_, far_streaming_);
    gst_element_set_state(rig_.element(), GST_STATE_PLAYING);
    for (Port* port : {&rig_.near, &rig_.far}) {
      port->send(gst_event_new_flush_stop(TRUE));
      if (restart) {
        gst_pad_set_active(port->harness()->srcpad, FALSE);
        gst_pad_set_active(port->harness()->srcpad, TRUE);
      }
      port->send(gst_event_new_stream_start("anew"));
      port->set_format(port->format());
      port->send_segment(0, 0);
      port->set_time(0);
    }
    stretches_.push_back(next_sample_);
    interrupting_ = false;
  }

  void observer_step(Random& random) {
    EXPECT_TRUE(std::isfinite(rig_.stat("erle")));
    rig_.echo_path(random.below(2), random.below(2));
    const gst::QueryPtr query(gst_query_new_latency());
    gst_pad_peer_query(rig_.near.harness()->sinkpad, query.get());
    gst_harness_push_upstream_event(rig_.near.harness(),
                                    gst_event_new_latency(random.below(3) * 50 * GST_MSECOND));
    if (random.below(20) == 0) {
      g_signal_emit_by_name(rig_.element(), "reset");
    } else if (random.below(20) == 0) {
      const Pcm pcm{random.pick({8000, 48000})};
      const gst::BufferPtr taps = pcm.wrap(pcm.encode(Samples(noise_).first(500)));
      const gst::SamplePtr path(gst_sample_new(taps.get(), pcm.caps().get(), nullptr, nullptr));
      gboolean taken = FALSE;
      g_signal_emit_by_name(rig_.element(), "set-echo-path", 0, random.pick({0, 1}), path.get(),
                            &taken);
      EXPECT_TRUE(taken);
    }
  }

  Rig rig_;
  unsigned seed_;
  bool bypass_;
  Signal noise_ = mixed(white_noise(1.0, kRate, 1), joined(Signal(9000), Signal{NAN, INFINITY}));
  std::mutex near_streaming_;
  std::mutex far_streaming_;
  std::atomic<bool> interrupting_ = false;
  std::atomic<bool> near_done_ = false;
  std::atomic<bool> far_done_ = false;
  std::size_t next_sample_ = 0;
  std::vector<std::size_t> stretches_{0};
};

class Threads : public testing::TestWithParam<std::tuple<Source, unsigned>> {};

INSTANTIATE_TEST_SUITE_P(Seeded, Threads,
                         testing::Combine(testing::Values(Source::kLive, Source::kFile),
                                          testing::Range(1U, 1 + storm_seeds(6))));

TEST_P(Threads, EverySampleThatIsNotFlushedComesOutOnce) {
  const auto [source, seed] = GetParam();
  // In bypass a sample is known by its value. Without it, the samples can only be counted.
  const bool bypass = seed % 3 != 0;
  Storm storm(source, seed, bypass);
  const Recording out = storm.run();

  const std::vector<std::size_t> numbers = storm.stretches();
  std::vector<std::size_t> frames = out.frames_of(GST_EVENT_FLUSH_STOP);
  frames.insert(frames.begin(), 0);
  frames.push_back(out.frames);
  ASSERT_EQ(frames.size(), numbers.size());
  for (std::size_t i = 0; i + 1 < frames.size(); ++i) {
    const std::size_t count = frames[i + 1] - frames[i];
    ASSERT_LE(count, numbers[i + 1] - numbers[i]);
    for (std::size_t n = 0; bypass && n < count; ++n) {
      ASSERT_EQ(out.samples[frames[i] + n] / kUnit, numbers[i] + n) << "stretch " << i;
    }
  }
  EXPECT_EQ(out.frames - frames.end()[-2], numbers.back() - numbers.end()[-2]);
}

// The element lets go of a reference buffer in the midst of its work, and so shows when it is busy.
TEST(Callers, WaitForNoBlockUnlessTheyAskForTheEchoPath) {
  using std::chrono_literals::operator""ms;
  Rig rig(Source::kLive);
  std::future<void> settings;
  std::future<void> taps;
  std::function<void()> while_busy = [&] {
    taps = std::async(std::launch::async, [&] { rig.echo_path(); });
    settings = std::async(std::launch::async, [&] {
      rig.set("partition-count", "7");
      rig.stat("erle");
      g_signal_emit_by_name(rig.element(), "reset");
    });
    EXPECT_EQ(settings.wait_for(60000ms), std::future_status::ready);
    EXPECT_EQ(taps.wait_for(20ms), std::future_status::timeout);
  };
  const Scene scene(2.0);
  rig.play(between(scene.far, 0, 1), between(scene.microphone, 0, 1));
  rig.far.decorate = [&, first = true](GstBuffer* buffer) mutable {
    if (std::exchange(first, false)) {
      gst_mini_object_weak_ref(
          GST_MINI_OBJECT(gst_buffer_peek_memory(buffer, 0)),
          [](gpointer call, GstMiniObject*) { (*static_cast<std::function<void()>*>(call))(); },
          &while_busy);
    }
  };
  rig.play(between(scene.far, 1, 2), between(scene.microphone, 1, 2));
  ASSERT_TRUE(taps.valid());
  taps.get();
  EXPECT_EQ(rig.echo_path().size(), 7U * 128);
}

}  // namespace
}  // namespace mpfkf::test
