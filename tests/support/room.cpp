#include <algorithm>
#include <cmath>

#include "support/measures.h"
#include "support/random.h"
#include "support/signals.h"

namespace mpfkf::test {
namespace {

constexpr int kReflectionCount = 8;
constexpr double kLastReflectionS = 0.025;
constexpr double kBuildUpS = 0.004;  // The diffuse field takes a few wall hits to form.

Signal with_energy(Samples taps, double energy_db) {
  return at_level(taps, energy_db - 10 * std::log10(taps.size()));
}

}  // namespace

Signal room(int rate_hz, unsigned seed, const Room& shape) {
  Random random(Stream::kRoom, seed);
  Signal response(std::max<std::size_t>(frames(shape.reverberation_s, rate_hz), 2));
  const auto decay = [&](std::size_t n) { return std::pow(10.0, -3.0 * n / response.size()); };
  for (std::size_t n = 1; n < response.size(); ++n) {
    response[n] = random.gaussian() * decay(n) * (1 - std::exp(-1.0 * n / (kBuildUpS * rate_hz)));
  }

  // Together the reflections hold about half as much energy as the diffuse tail.
  response = with_energy(response, 0.0);
  const double last = std::min(kLastReflectionS * rate_hz, response.size() - 1.0);
  for (int reflection = 0; reflection < kReflectionCount; ++reflection) {
    const auto n = static_cast<std::size_t>(std::ceil(random.uniform(0.05, 1.0) * last));
    response[n] += (random.chance(0.5) ? 0.3 : -0.3) * decay(n);
  }

  response = with_energy(response, -shape.direct_to_reverberant_db);
  response[0] = 1.0F;
  return joined(Signal(frames(shape.delay_s, rate_hz)), with_energy(response, shape.gain_db));
}

}  // namespace mpfkf::test
