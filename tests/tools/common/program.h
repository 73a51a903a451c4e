#pragma once

#include <exception>
#include <iostream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

/// The frame of a measuring program.
namespace mpfkf::test {

using Arguments = std::vector<std::string>;

/// Calls `body` with the arguments after the program's name, and reports what it throws.
inline int run_main(int argc, char** argv, int (*body)(const Arguments&)) noexcept {
  try {
    return body(Arguments(argv + 1, argv + argc));
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 2;
  }
}

/// One line for the Python half: a name, a tab, and numbers.
template <typename Numbers>
void print_row(std::string_view name, const Numbers& numbers) {
  std::cout << name << '\t';
  for (const double number : numbers) {
    std::cout << number << ' ';
  }
  std::cout << '\n';
}

inline void print_value(std::string_view name, double number) {
  print_row(name, std::span(&number, 1));
}

}  // namespace mpfkf::test
