#include "dsp/working_set.h"

#include <atomic>

#include "dsp/fetch.h"

namespace mpfkf {
namespace {

constexpr std::size_t kLongestShort = 4096;

thread_local WorkingSet* gathering = nullptr;
std::atomic<const WorkingSet*> last_fetched = nullptr;

}  // namespace

WorkingSet::Gathering::Gathering(WorkingSet& set) {
  gathering = &set;
}

WorkingSet::Gathering::~Gathering() {
  gathering = nullptr;
}

void WorkingSet::offer(const void* array, std::size_t bytes) {
  if (gathering != nullptr && bytes <= kLongestShort) {
    gathering->add(array, bytes);
  }
}

void WorkingSet::add(const void* first, std::size_t bytes) {
  ranges_.emplace_back(static_cast<const std::byte*>(first), bytes);
}

void WorkingSet::fetch() const {
  if (last_fetched.load(std::memory_order_relaxed) == this) {
    return;
  }
  last_fetched.store(this, std::memory_order_relaxed);
  for (const std::span<const std::byte> range : ranges_) {
    mpfkf::fetch(range.data(), range.size());
  }
}

}  // namespace mpfkf
