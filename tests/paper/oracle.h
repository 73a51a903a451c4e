#pragma once

#include <cstddef>
#include <vector>

#include "filter/filter_config.h"
#include "support/fourier.h"
#include "support/signals.h"
#include "tools/paper/paper_filter.h"

namespace mpfkf::test {

/// The paper's equations as they stand, in double precision, for one microphone channel. A second
/// far channel is B more partitions of the same state. It shares no code with the engine.
class Oracle {
 public:
  Oracle(const FilterConfig& config, const KnownStatistics& known);

  /// Takes one block of each far channel and of the microphone, and returns the error e.
  Signal process(const std::vector<Samples>& far, Samples microphone);

  Signal taps(std::size_t far_channel);

 private:
  struct Partition {
    std::vector<double> x;  ///< (3)
    Spectrum X;             ///< (4)
    Spectrum W;
    std::vector<double> P;
    bool has_inner_constraint;
  };

  void shift_in(const std::vector<Samples>& far);
  std::vector<double> step_size(const Partition& partition,
                                const std::vector<double>& innovation) const;
  void update(Partition& partition, const std::vector<double>& mu, const Spectrum& E);
  Spectrum constrained(const Spectrum& spectrum);

  std::size_t length_;  ///< L
  std::size_t count_;   ///< B
  double transition_;   ///< A
  KnownStatistics known_;
  Fourier fourier_;
  std::vector<Partition> partitions_;  ///< Those of far channel 0 first.
};

}  // namespace mpfkf::test
