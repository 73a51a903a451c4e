#include "support/measures.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>
#include <utility>
#include <vector>

#include "support/fourier.h"

namespace mpfkf::test {
namespace {

constexpr double kSpectrumFrameS = 0.032;

double decibels(double power) {
  return 10 * std::log10(power + 1e-30);
}

}  // namespace

Samples excerpt(Samples signal, const During& during) {
  const std::size_t begin = frames(during.from_s, during.rate_hz);
  const std::size_t end = during.to_s ? frames(*during.to_s, during.rate_hz) : signal.size();
  if (begin >= end || end > signal.size()) {
    throw std::out_of_range("the stretch to measure is empty, or lies past the signal's end");
  }
  return signal.subspan(begin, end - begin);
}

double level_db(Samples signal) {
  if (signal.empty()) {
    throw std::out_of_range("an empty signal has no level");
  }
  double energy = 0.0;
  for (const double sample : signal) {
    energy += sample * sample;
  }
  return decibels(energy / signal.size());
}

double level_db(Samples signal, const During& during) {
  return level_db(excerpt(signal, during));
}

double erle_db(Samples microphone, Samples output, const During& during) {
  return level_db(microphone, during) - level_db(output, during);
}

double median_erle_db(Samples microphone, Samples output, int rate_hz, int from_s, int to_s) {
  std::vector<double> seconds;
  for (int second = from_s; second < to_s; ++second) {
    seconds.push_back(erle_db(microphone, output, {rate_hz, 1.0 * second, second + 1.0}));
  }
  std::ranges::sort(seconds);
  return seconds.at(seconds.size() / 2);
}

namespace {

// The voice's energy, and the sum of `error(wanted, got)` over the magnitudes of both spectrograms.
template <typename Error>
std::pair<double, double> compare_spectra(Samples voice, Samples output, const During& during,
                                          const Error& error_of) {
  voice = excerpt(voice, during);
  output = excerpt(output, during);
  const std::size_t size = frames(kSpectrumFrameS, during.rate_hz);
  if (voice.size() != output.size() || voice.size() < size) {
    throw std::out_of_range("voice and output must be of one length, and at least 32 ms long");
  }
  std::vector<double> window(size);
  for (std::size_t n = 0; n < size; ++n) {
    window[n] = 0.5 - 0.5 * std::cos(2 * std::numbers::pi * n / size);
  }
  Fourier fourier(size);
  const auto spectrum = [&](Samples signal, std::size_t start) {
    std::vector<double> frame = window;
    for (std::size_t n = 0; n < size; ++n) {
      frame[n] *= signal[start + n];
    }
    return fourier.forward(frame);
  };

  double energy = 0.0;
  double error = 0.0;
  for (std::size_t start = 0; start + size <= voice.size(); start += size / 2) {
    const Spectrum wanted = spectrum(voice, start);
    const Spectrum got = spectrum(output, start);
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      energy += std::norm(wanted[k]);
      error += error_of(std::abs(wanted[k]), std::abs(got[k]));
    }
  }
  return {energy, error};
}

}  // namespace

double voice_fidelity_db(Samples voice, Samples output, const During& during) {
  const auto [energy, error] = compare_spectra(
      voice, output, during, [](double wanted, double got) { return std::pow(got - wanted, 2); });
  return decibels(energy) - decibels(error);
}

double intact(Samples voice, Samples output, const During& during) {
  const auto [energy, kept] = compare_spectra(voice, output, during, [](double wanted, double got) {
    return std::pow(std::min(got, wanted), 2);
  });
  return kept / energy;
}

double worst_gain_db(Samples microphone, Samples output, int rate_hz) {
  const std::size_t second = frames(1.0, rate_hz);
  if (microphone.size() != output.size() || output.size() < second) {
    throw std::out_of_range("microphone and output must be of one length, and at least 1 s long");
  }
  double worst = -std::numeric_limits<double>::infinity();
  for (std::size_t start = 0; start + second <= output.size(); start += second / 10) {
    const double gain =
        level_db(output.subspan(start, second)) - level_db(microphone.subspan(start, second));
    if (std::isnan(gain)) {
      return gain;
    }
    worst = std::max(worst, gain);
  }
  return worst;
}

double misalignment_db(Samples estimate, Samples truth) {
  double energy = 0.0;
  double error = 0.0;
  for (std::size_t n = 0; n < std::max(estimate.size(), truth.size()); ++n) {
    const double wanted = n < truth.size() ? truth[n] : 0.0;
    const double difference = (n < estimate.size() ? estimate[n] : 0.0) - wanted;
    energy += wanted * wanted;
    error += difference * difference;
  }
  return decibels(error) - decibels(energy);
}

}  // namespace mpfkf::test
