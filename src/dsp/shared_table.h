#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>

namespace mpfkf {

/// The process's one Table(size), which lives while anyone holds it. Many calls on one core then
/// find it in the cache.
template <typename Table>
std::shared_ptr<const Table> shared_table(std::size_t size) {
  static std::mutex mutex;
  static std::map<std::size_t, std::weak_ptr<const Table>> tables;
  const std::lock_guard lock(mutex);
  std::shared_ptr<const Table> table = tables[size].lock();
  if (!table) {
    tables[size] = table = std::make_shared<const Table>(size);
  }
  return table;
}

}  // namespace mpfkf
