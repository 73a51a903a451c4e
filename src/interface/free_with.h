#pragma once

namespace mpfkf {

/// The deleter of a std::unique_ptr to what a C library frees.
template <auto kFree>
struct FreeWith {
  template <class T>
  void operator()(T* pointer) const {
    kFree(pointer);
  }
};

}  // namespace mpfkf
