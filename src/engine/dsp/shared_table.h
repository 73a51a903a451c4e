#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <tuple>

namespace mpfkf {

/// The process's one Table(arguments...), which lives while anyone holds it. Many calls on one core
/// then find it in the cache.
template <typename Table, typename... Arguments>
std::shared_ptr<const Table> shared_table(Arguments... arguments) {
  static std::mutex mutex;
  static std::map<std::tuple<Arguments...>, std::weak_ptr<const Table>> tables;
  const std::scoped_lock lock(mutex);
  std::weak_ptr<const Table>& entry = tables[{arguments...}];
  std::shared_ptr<const Table> table = entry.lock();
  if (!table) {
    entry = table = std::make_shared<const Table>(arguments...);
  }
  return table;
}

}  // namespace mpfkf
