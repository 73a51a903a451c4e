#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace mpfkf {

/// The many short arrays that one engine reads in every block.
///
/// Where calls share a core, they have left the cache by a call's next turn, and the processor
/// would wait for each in turn. Fetched together, their waits overlap. Long arrays are left to the
/// loops that walk through them.
class WorkingSet {
 public:
  /// While it lives, `set` takes in the short arrays that this thread allocates.
  class Gathering {
   public:
    explicit Gathering(WorkingSet& set);
    ~Gathering();
    Gathering(const Gathering&) = delete;
    Gathering& operator=(const Gathering&) = delete;
  };

  /// For the allocator.
  static void offer(const void* array, std::size_t bytes);

  void add(const void* first, std::size_t bytes);

  /// Does nothing if no other set has been fetched since this one. It reads no memory but its own,
  /// so an array that has been freed does no harm.
  void fetch() const;

 private:
  std::vector<std::span<const std::byte>> ranges_;
};

}  // namespace mpfkf
