// Runs simulated calls through the engine, and writes what the network sees and should answer.
//
//   features NETWORK              for each call on stdin, writes its frames; see examples.py
//   features NETWORK layout       prints the shapes of layout.h as JSON
//   features NETWORK fingerprint  writes what fingerprint.h makes
//
// NETWORK is echo or noise.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <iostream>
#include <limits>
#include <string_view>
#include <vector>

#include "analysis/stft.h"
#include "dsp/smoothing.h"
#include "echo_canceller.h"
#include "training/example.h"
#include "training/fingerprint.h"

namespace mpfkf {
namespace {

struct Call {
  struct Header {
    std::int32_t rate_hz;
    std::int32_t block_length;
    std::int32_t partitions;
    std::int32_t far_channels;
    std::int32_t samples;
  };

  Header header{};
  // The microphone is the sum of the last two and the echo.
  std::vector<float> far, microphone, wanted, background;
};

template <typename Integer, std::size_t kCount, typename Value>
void pack(std::array<Integer, kCount>& to, const Value& value) {
  // Bytes may alias anything, so the values are read in a loop of their own.
  FixedFloats<kCount> values;
  for_each_index(kCount, [&](std::size_t i) { values[i] = value(i); });
  for_each_index(kCount, [from = values.data(), to = to.data()](std::size_t i) {
    constexpr float kLeast = std::numeric_limits<Integer>::min();
    constexpr float kMost = std::numeric_limits<Integer>::max();
    to[i] = static_cast<Integer>(
        static_cast<int>(smaller(kMost, larger(from[i], kLeast)) + 256.5F) - 256);
  });
}

class Teacher {
 public:
  explicit Teacher(const Call& call)
      : stft_(call.header.rate_hz, static_cast<std::size_t>(call.header.block_length)),
        spectra_(3, stft_.bins() - 1),
        signals_{&call.microphone, &call.wanted, &call.background} {
    for (std::size_t cell = 0; cell < kCells; ++cell) {
      const std::size_t end = std::min(first_bin_of(cell + 1), stft_.bins() - 1);
      // In units that do not grow with the rate.
      widths_[cell] = static_cast<float>(end - std::min(end, first_bin_of(cell))) *
                      std::pow(512.0F / static_cast<float>(stft_.size()), 2.0F);
    }
  }

  Example teach(const Features& features, std::int64_t end) {
    Cells heard;
    Cells wanted;
    Cells background;
    Cells both;
    const std::array powers{&heard, &wanted, &background};
    for (std::size_t row = 0; row < signals_.size(); ++row) {
      stft_.analyse(frame_of(*signals_[row], end, row == 0), spectra_[row]);
      stft_.gather([x = spectra_[row]](std::size_t k) { return norm(x[k]); }, *powers[row]);
    }
    stft_.gather([a = spectra_[1], b = spectra_[2]](std::size_t k) { return norm(a[k] + b[k]); },
                 both);

    Example example{};
    example.end = static_cast<std::int32_t>(end);
    Cells gain;
    Cells echo;
    for_each_index(kCells, [&](std::size_t k) {
      const float error = features.power[k] + kTinyPower;
      const float excess = std::sqrt(error) - std::sqrt(both[k]);
      echo[k] = excess * excess;
      // Background that lies under echo need not be kept: comfort noise takes its place.
      const float kept = background[k] / (background[k] + echo[k] + kTinyPower);
      const float share = (wanted[k] + kept * background[k] + kTinyPower) /
                          (wanted[k] + background[k] + kTinyPower);
      gain[k] = std::sqrt(share * both[k] / error);
    });
    const auto audible = [&](const Cells& cells) {
      return dot(std::span(cells).subspan(Example::kFirstAudible),
                 std::span(widths_).subspan(Example::kFirstAudible));
    };
    example.heard = audible(heard);
    example.wanted = audible(wanted);
    example.echo = audible(echo);
    pack(example.inputs, [&](std::size_t i) { return features.inputs[i] / Example::kInputStep; });
    for (std::size_t cue = 0; cue < kCellCues; ++cue) {
      pack(example.cues[cue],
           [&](std::size_t k) { return features.cues[cue][k] / Example::kCueStep; });
    }
    pack(example.power, [&](std::size_t k) {
      return Example::kPowerOfOne +
             Example::kStepsAnOctave * fast_log2(widths_[k] * features.power[k] + 1e-30F);
    });
    pack(example.target, [&](std::size_t k) { return Example::kTargetOfOne * std::sqrt(gain[k]); });
    return example;
  }

 private:
  std::span<const float> frame_of(const std::vector<float>& signal, std::int64_t end,
                                  bool without_offset) {
    const auto heard = std::span(signal).first(static_cast<std::size_t>(end));
    const auto frame = heard.last(std::min(heard.size(), stft_.size()));
    const float offset = without_offset ? mean(frame) : 0.0F;
    frame_.assign(stft_.size(), 0.0F);
    std::ranges::transform(frame, frame_.end() - std::ssize(frame),
                           [=](float sample) { return sample - offset; });
    return frame_;
  }

  Cells widths_{};
  Stft stft_;
  Spectra spectra_;
  std::array<const std::vector<float>*, 3> signals_;
  std::vector<float> frame_;
};

std::vector<Example> examples_of(const Call& call, bool noise) {
  const auto length = static_cast<std::size_t>(call.header.block_length);
  const auto channels = static_cast<std::size_t>(call.header.far_channels);
  EchoCanceller canceller({.sample_rate_hz = call.header.rate_hz,
                           .far_channels = channels,
                           .partition_count = static_cast<std::size_t>(call.header.partitions),
                           .block_length = length},
                          {.noise_suppression = noise});
  Teacher teacher(call);
  std::vector<Example> examples;
  canceller.tap_features([&](const Features& features, std::int64_t end) {
    examples.push_back(teacher.teach(features, end));
  });
  std::vector<float> out(length);
  std::int64_t written = 0;
  for (std::size_t n = 0; n + length <= call.microphone.size(); n += length) {
    const std::int64_t end =
        std::min(std::ssize(call.microphone), canceller.reference_window().end);
    if (end > written) {
      canceller.write_reference(
          written, std::span(call.far).subspan(written * channels, (end - written) * channels));
      written = end;
    }
    canceller.process(std::span(call.microphone).subspan(n, length), out);
  }
  return examples;
}

bool read(Call& call) {
  std::cin.read(reinterpret_cast<char*>(&call.header), sizeof call.header);
  for (std::vector<float>* signal : {&call.far, &call.microphone, &call.wanted, &call.background}) {
    const int channels = signal == &call.far ? call.header.far_channels : 1;
    signal->resize(std::cin ? static_cast<std::size_t>(call.header.samples) * channels : 0);
    std::cin.read(reinterpret_cast<char*>(signal->data()),
                  std::ssize(*signal) * std::streamsize{sizeof(float)});
  }
  return static_cast<bool>(std::cin);
}

void print_layout(bool noise) {
  const Shape shape = noise ? kNoiseShape : kEchoShape;
  std::cout << R"({"cells": )" << kCells << R"(, "inputs": )" << kInputs << R"(, "used_inputs": )"
            << shape.inputs << R"(, "cues": )" << kCellCues << R"(, "hidden": )" << kHidden
            << R"(, "outputs": )" << shape.outputs() << R"(, "cell_inputs": )"
            << shape.cell_inputs() << R"(, "units": )" << shape.units << R"(, "first_vote": )"
            << shape.first_vote() << R"(, "vote_knots": )" << kVoteKnots << R"(, "input_step": )"
            << Example::kInputStep << "}\n";
}

}  // namespace
}  // namespace mpfkf

int main(int count, char** arguments) {
  std::ios::sync_with_stdio(false);
  const bool noise = count > 1 && std::string_view(arguments[1]) == "noise";
  const std::string_view what = count > 2 ? arguments[2] : "";
  if (what == "layout") {
    mpfkf::print_layout(noise);
    return 0;
  }
  try {
    if (what == "fingerprint") {
      const mpfkf::Fingerprint fingerprint = mpfkf::fingerprint_of(noise);
      std::cout.write(reinterpret_cast<const char*>(&fingerprint), sizeof fingerprint);
      return 0;
    }
    for (mpfkf::Call call; mpfkf::read(call);) {
      const std::vector<mpfkf::Example> examples = mpfkf::examples_of(call, noise);
      const auto frames = static_cast<std::int32_t>(examples.size());
      std::cout.write(reinterpret_cast<const char*>(&frames), sizeof frames);
      std::cout.write(reinterpret_cast<const char*>(examples.data()),
                      frames * std::streamsize{sizeof(mpfkf::Example)});
      std::cout.flush();
    }
  } catch (const std::exception& error) {
    std::cerr << "features: " << error.what() << "\n";
    return 1;
  }
  return 0;
}
