#pragma once

#include <span>

#include "stats.h"

namespace mpfkf {

/// What the statistics say of a call, in one sentence that suits every host.
struct Diagnosis {
  /// What the user has got wrong. A host warns of all but kNone, and may add how to mend it there.
  enum class Fault { kNone, kWiring, kRate, kLateReference };

  Fault fault;
  bool (*holds)(const Stats&);
  const char* sentence;
  const char* remedy;  ///< For the manual.
};

/// In the order in which they are tried. The last one always holds.
std::span<const Diagnosis> all_diagnoses();

/// The first that holds.
const Diagnosis& diagnose(const Stats& stats);

}  // namespace mpfkf
