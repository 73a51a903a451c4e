#include "paper/oracle.h"

#include <algorithm>
#include <complex>

namespace mpfkf::test {
namespace {

constexpr double kLOverM = 0.5;

}  // namespace

Oracle::Oracle(const FilterConfig& config, const KnownStatistics& known)
    : length_(config.block_length),
      count_(config.partition_count),
      transition_(known.transition_factor),
      known_(known),
      fourier_(2 * length_) {
  for (std::size_t i = 0; i < config.far_channels * count_; ++i) {
    const bool is_last = i % count_ == count_ - 1;
    partitions_.push_back({
        .x = std::vector<double>(2 * length_),
        .X = Spectrum(length_ + 1),
        .W = Spectrum(length_ + 1),
        .P = std::vector<double>(length_ + 1, known_.initial_covariance),
        .has_inner_constraint = config.algorithm == Algorithm::kMpfkfFull ||
                                (config.algorithm == Algorithm::kMpfkf && is_last),
    });
  }
}

Signal Oracle::process(const std::vector<Samples>& far, Samples microphone) {
  shift_in(far);

  // The sums over b in (12) and in the brackets of (10).
  Spectrum echo(length_ + 1);
  std::vector<double> innovation(length_ + 1, 1.0 * length_ * known_.noise_variance);
  for (const Partition& partition : partitions_) {
    for (std::size_t k = 0; k <= length_; ++k) {
      echo[k] += partition.X[k] * partition.W[k];
      innovation[k] += partition.P[k] * std::norm(partition.X[k]);
    }
  }

  // (12)
  std::vector<double> e = fourier_.inverse(echo);
  for (std::size_t n = 0; n < length_; ++n) {
    e[n] = 0.0;
    e[length_ + n] = microphone[n] - e[length_ + n];
  }
  const Spectrum E = fourier_.forward(e);

  for (Partition& partition : partitions_) {
    update(partition, step_size(partition, innovation), E);
  }
  return {e.begin() + length_, e.end()};
}

Signal Oracle::taps(std::size_t far_channel) {
  Signal taps;
  for (std::size_t b = 0; b < count_; ++b) {
    const std::vector<double> w = fourier_.inverse(partitions_.at(far_channel * count_ + b).W);
    taps.insert(taps.end(), w.begin(), w.begin() + length_);
  }
  return taps;
}

/// (3) and (4)
void Oracle::shift_in(const std::vector<Samples>& far) {
  for (std::size_t i = partitions_.size(); i-- > 0;) {
    std::vector<double>& x = partitions_[i].x;
    if (i % count_ == 0) {
      const Samples block = far.at(i / count_);
      x.erase(x.begin(), x.begin() + length_);
      x.insert(x.end(), block.begin(), block.end());
    } else {
      x = partitions_[i - 1].x;
    }
    partitions_[i].X = fourier_.forward(x);
  }
}

/// (10), and the bound of KnownStatistics::step_bound.
std::vector<double> Oracle::step_size(const Partition& partition,
                                      const std::vector<double>& innovation) const {
  std::vector<double> mu(length_ + 1);
  double peak = 0.0;
  for (std::size_t k = 0; k <= length_; ++k) {
    mu[k] = kLOverM * partition.P[k] / innovation[k];
    peak = std::max(peak, std::norm(partition.X[k]));
  }
  if (partition.has_inner_constraint && peak > 0.0) {
    for (double& step : mu) {
      step = std::min(step, known_.step_bound / peak);
    }
  }
  return mu;
}

/// (8), or (27) with the constraint of (34) kept in W; then (11).
void Oracle::update(Partition& partition, const std::vector<double>& mu, const Spectrum& E) {
  auto& [x, X, W, P, has_inner_constraint] = partition;
  const double A = transition_;

  Spectrum gradient(length_ + 1);
  for (std::size_t k = 0; k <= length_; ++k) {
    gradient[k] = std::conj(X[k]) * E[k];
  }
  if (has_inner_constraint) {
    gradient = constrained(gradient);
  }
  for (std::size_t k = 0; k <= length_; ++k) {
    W[k] = A * (W[k] + mu[k] * gradient[k]);
  }
  W = constrained(W);

  for (std::size_t k = 0; k <= length_; ++k) {
    const double process_noise = (1 - A * A) * std::norm(W[k]);
    P[k] = A * A * (1 - kLOverM * mu[k] * std::norm(X[k])) * P[k] + process_noise;
  }
}

/// (13)
Spectrum Oracle::constrained(const Spectrum& spectrum) {
  std::vector<double> samples = fourier_.inverse(spectrum);
  samples.resize(length_);
  return fourier_.forward(samples);
}

}  // namespace mpfkf::test
