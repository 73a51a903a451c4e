#pragma once

#include <cstddef>

namespace mpfkf::test {

/// The calls of the C allocator so far. Operator new and FFTW both go through it.
std::size_t allocation_count();

}  // namespace mpfkf::test
