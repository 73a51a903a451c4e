// Precompiled, since parsing these takes longer than compiling most files. Each file still includes
// what it uses, which clang-tidy checks by going without.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <vector>
