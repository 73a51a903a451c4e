#include "dsp/builtin_transform.h"

#include <algorithm>
#include <array>
#include <utility>

#include "dsp/butterflies.h"
#include "dsp/loops.h"
#include "dsp/quad.h"
#include "dsp/scratch.h"

namespace mpfkf {
namespace {

struct Row {
  Quad re;
  Quad im;
};

Row operator+(Row a, Row b) {
  return {a.re + b.re, a.im + b.im};
}

Row operator-(Row a, Row b) {
  return {a.re - b.re, a.im - b.im};
}

Row operator*(float factor, Row a) {
  return {factor * a.re, factor * a.im};
}

template <typename Twiddle>
Row turned(Row a, Twiddle w) {
  return {a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re};
}

// One pass of a decimation in frequency.
template <std::size_t kRadix>
void run_pass(std::size_t rows, std::size_t groups, const Complex* twiddles, const Row* in,
              Row* out) {
  const std::size_t part = rows / kRadix;
  const std::size_t stride = part / groups;
  for (std::size_t group = 0; group < groups; ++group, out += (kRadix - 1) * stride) {
    std::array<Complex, kRadix - 1> w{};
    std::copy_n(twiddles + group * w.size(), w.size(), w.begin());
    for (const Row* end = in + stride; in < end; ++in, ++out) {
      std::array<Row, kRadix> x;
#pragma GCC unroll 5
      for (std::size_t k = 0; k < kRadix; ++k) {
        x[k] = in[k * part];
      }
      butterfly(x);
      out[0] = x[0];
#pragma GCC unroll 5
      for (std::size_t k = 1; k < kRadix; ++k) {
        out[k * stride] = group == 0 ? x[k] : turned(x[k], w[k - 1]);
      }
    }
  }
}

void transpose(Quad& a, Quad& b, Quad& c, Quad& d) {
  const std::array pairs{pick<0, 4, 1, 5>(a, b), pick<0, 4, 1, 5>(c, d), pick<2, 6, 3, 7>(a, b),
                         pick<2, 6, 3, 7>(c, d)};
  a = pick<0, 1, 4, 5>(pairs[0], pairs[1]);
  b = pick<2, 3, 6, 7>(pairs[0], pairs[1]);
  c = pick<0, 1, 4, 5>(pairs[2], pairs[3]);
  d = pick<2, 3, 6, 7>(pairs[2], pairs[3]);
}

// With the real and the imaginary parts swapped at both ends, a transform runs backwards.
Row swapped_if(bool backward, Row row) {
  return backward ? Row{row.im, row.re} : row;
}

void join_lanes(const Row* in, std::size_t rows, const Spectra& twiddles, bool backward,
                float* out) {
  for (std::size_t next = 0; next < rows; next += 4) {
    const std::size_t k = std::min(next, rows - 4);
    std::array x{in[k], in[k + 1], in[k + 2], in[k + 3]};
    transpose(x[0].re, x[1].re, x[2].re, x[3].re);
    transpose(x[0].im, x[1].im, x[2].im, x[3].im);
#pragma GCC unroll 4
    for (std::size_t lane = 1; lane < 4; ++lane) {
      const ConstSpectrum w = twiddles[lane - 1];
      x[lane] = turned(x[lane], Row{load_quad(w.re + k), load_quad(w.im + k)});
    }
    butterfly(x);
#pragma GCC unroll 4
    for (std::size_t quarter = 0; quarter < 4; ++quarter) {
      const Row row = swapped_if(backward, x[quarter]);
      store_quad(pick<0, 4, 1, 5>(row.re, row.im), out + 2 * (quarter * rows + k));
      store_quad(pick<2, 6, 3, 7>(row.re, row.im), out + 2 * (quarter * rows + k) + 4);
    }
  }
}

}  // namespace

bool BuiltinTransform::takes(std::size_t size) {
  if (size < 16 || size % 4 != 0) {
    return false;
  }
  for (const std::size_t prime : {2, 3, 5}) {
    while (size % prime == 0) {
      size /= prime;
    }
  }
  return size == 1;
}

BuiltinTransform::BuiltinTransform(std::size_t size) : rows_(size / 4), joining_(3, rows_) {
  std::size_t left = rows_;
  for (const std::size_t radix : {4, 2, 3, 5}) {
    for (; left % radix == 0; left /= radix) {
      Pass& pass = passes_.emplace_back(Pass{radix, left / radix, {}});
      for (std::size_t group = 0; group < pass.groups; ++group) {
        for (std::size_t k = 1; k < radix; ++k) {
          pass.twiddles.push_back(twiddle(group * k, left));
        }
      }
    }
  }
  for (std::size_t lane = 1; lane < 4; ++lane) {
    for (std::size_t k = 0; k < rows_; ++k) {
      joining_[lane - 1].set(k, twiddle(lane * k, size));
    }
  }
}

void BuiltinTransform::run(const float* in, float* out, bool backward) const {
  with_floats(8 * rows_, [&](std::span<float> spare) {
    vectorised([&, in, out, backward, rows = rows_] {
      // The passes go to and fro between the output and the spare rows, and end in those.
      auto* from = reinterpret_cast<Row*>(spare.data());
      auto* to = reinterpret_cast<Row*>(out);
      if (passes_.size() % 2 == 1) {
        std::swap(from, to);
      }
      for (std::size_t row = 0; row < rows; ++row) {
        const Quad a = load_quad(in + 8 * row);
        const Quad b = load_quad(in + 8 * row + 4);
        from[row] = swapped_if(backward, {pick<0, 2, 4, 6>(a, b), pick<1, 3, 5, 7>(a, b)});
      }
      for (const auto& [radix, groups, twiddles] : passes_) {
        if (radix == 4) {
          run_pass<4>(rows, groups, twiddles.data(), from, to);
        } else if (radix == 2) {
          run_pass<2>(rows, groups, twiddles.data(), from, to);
        } else if (radix == 3) {
          run_pass<3>(rows, groups, twiddles.data(), from, to);
        } else {
          run_pass<5>(rows, groups, twiddles.data(), from, to);
        }
        std::swap(from, to);
      }
      join_lanes(from, rows, joining_, backward, out);
    });
  });
}

}  // namespace mpfkf
