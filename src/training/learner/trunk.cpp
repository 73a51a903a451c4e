#include "training/learner/trunk.h"

namespace mpfkf::learner {
namespace {

constexpr std::size_t kUpdate = kHidden;
constexpr std::size_t kFresh = 2 * kHidden;

template <typename Matrix>
auto part(Matrix& rows, std::size_t index, std::size_t count) {
  return std::span(rows).subspan(index * count, count);
}

void squash(std::span<Row<kHidden>> rows) {
  for (Row<kHidden>& row : rows) {
    across<kHidden>([&](std::size_t i) { row[i] = hyperbolic_tangent(row[i]); });
  }
}

// The recurrent unit takes frames in pairs, so the first of each sees the state before it.
std::size_t state_at(std::size_t frame) {
  return (frame + 1) / 2;
}

}  // namespace

template <std::size_t kUsed>
const Rows<kUsed>& Trunk<kUsed>::inputs_of(const Chunk& chunk) {
  for (std::size_t frame = 0; frame < kChunk; ++frame) {
    across<kUsed>([to = inputs_[frame].data(), from = chunk.frames[frame].inputs.data(),
                   factor = chunk.factors[frame].data(),
                   offset = chunk.offsets->data()](std::size_t i) {
      to[i] = Example::kInputStep * static_cast<float>(from[i]) * factor[i] + offset[i];
    });
  }
  return inputs_;
}

template <std::size_t kUsed>
const Rows<kHidden>& Trunk<kUsed>::forward(const Weights& weights, std::span<const Chunk> chunks) {
  const std::size_t calls = chunks.size();
  encoded_.resize(calls * kChunk);
  pairs_.resize(kPairs * calls);
  states_.resize((kPairs + 1) * calls);
  both_.resize(calls * kJudged);
  decoded_.resize(calls * kJudged);
  for (std::size_t call = 0; call < calls; ++call) {
    const auto encoded = part(encoded_, call, kChunk);
    weights.encoder.apply(inputs_of(chunks[call]), encoded);
    squash(encoded);
    for (std::size_t pair = 0; pair < kPairs; ++pair) {
      across<kHidden>([two = &encoded[2 * pair], to = pairs_[pair * calls + call].data()](
                          std::size_t i) { to[i] = 0.5F * (two[0][i] + two[1][i]); });
    }
    states_[call] = *chunks[call].state;
  }
  recur(weights, calls);
  for (std::size_t call = 0; call < calls; ++call) {
    *chunks[call].state = states_[kPairs * calls + call];
    for (std::size_t index = 0; index < kJudged; ++index) {
      const std::size_t frame = chunks[call].judged(index);
      float* both = both_[call * kJudged + index].data();
      std::ranges::copy(states_[state_at(frame) * calls + call], both);
      std::ranges::copy(encoded_[call * kChunk + frame], both + kHidden);
    }
  }
  for (std::size_t call = 0; call < calls; call += 3) {
    const std::size_t count = std::min<std::size_t>(3, calls - call) * kJudged;
    weights.decoder.apply(std::span(both_).subspan(call * kJudged, count),
                          std::span(decoded_).subspan(call * kJudged, count));
  }
  squash(decoded_);
  return decoded_;
}

template <std::size_t kUsed>
void Trunk<kUsed>::recur(const Weights& weights, std::size_t calls) {
  gates_.resize(kPairs * calls);
  recalled_.resize(kPairs * calls);
  for (std::size_t pair = 0; pair < kPairs; ++pair) {
    weights.from_input.apply(part(pairs_, pair, calls), part(gates_, pair, calls));
    weights.from_state.apply(part(states_, pair, calls), part(recalled_, pair, calls));
    for (std::size_t row = pair * calls; row < (pair + 1) * calls; ++row) {
      float* gate = gates_[row].data();
      const float* recalled = recalled_[row].data();
      across<kFresh>([=](std::size_t i) { gate[i] = sigmoid(gate[i] + recalled[i]); });
      across<kHidden>([=, before = states_[row].data(),
                       after = states_[row + calls].data()](std::size_t i) {
        const float fresh = hyperbolic_tangent(gate[kFresh + i] + gate[i] * recalled[kFresh + i]);
        gate[kFresh + i] = fresh;
        after[i] = fresh + gate[kUpdate + i] * (before[i] - fresh);
      });
    }
  }
}

template <std::size_t kUsed>
void Trunk<kUsed>::backward(const Weights& weights, std::span<const Chunk> chunks,
                            Rows<kHidden>& decoded, Weights& gradient) {
  const std::size_t calls = chunks.size();
  for (std::size_t row = 0; row < decoded.size(); ++row) {
    across<kHidden>([to = decoded[row].data(), value = decoded_[row].data()](std::size_t i) {
      to[i] *= 1.0F - value[i] * value[i];
    });
  }
  gradient.decoder.gather(both_, decoded);
  std::ranges::fill(both_, Row<2 * kHidden>{});
  add_product(decoded, weights.decoder.transposed(), both_);

  state_gradients_.assign(states_.size(), {});
  for (std::size_t call = 0; call < calls; ++call) {
    for (std::size_t index = 0; index < kJudged; ++index) {
      const std::size_t row = state_at(chunks[call].judged(index)) * calls + call;
      across<kHidden>(
          [to = state_gradients_[row].data(),
           from = both_[call * kJudged + index].data()](std::size_t i) { to[i] += from[i]; });
    }
  }
  recur_backward(weights, calls, gradient);

  for (std::size_t call = 0; call < calls; ++call) {
    const auto encoded = part(encoded_, call, kChunk);
    for (std::size_t frame = 0; frame < kChunk; ++frame) {
      across<kHidden>(
          [value = encoded[frame].data(), pair = pairs_[frame / 2 * calls + call].data(),
           direct = &both_[call * kJudged + frame / kStride][kHidden],
           judged = frame % kStride == chunks[call].first_judged ? 1.0F : 0.0F](std::size_t i) {
            value[i] = (0.5F * pair[i] + judged * direct[i]) * (1.0F - value[i] * value[i]);
          });
    }
    gradient.encoder.gather(inputs_of(chunks[call]), encoded);
  }
}

template <std::size_t kUsed>
void Trunk<kUsed>::recur_backward(const Weights& weights, std::size_t calls, Weights& gradient) {
  const auto to_state = weights.from_state.transposed();
  const auto to_input = weights.from_input.transposed();
  for (std::size_t pair = kPairs; pair-- > 0;) {
    for (std::size_t row = pair * calls; row < (pair + 1) * calls; ++row) {
      across<kHidden>([gate = gates_[row].data(), recalled = recalled_[row].data(),
                       state = states_[row].data(), before = state_gradients_[row].data(),
                       after = state_gradients_[row + calls].data()](std::size_t i) {
        const float reset = gate[i];
        const float update = gate[kUpdate + i];
        const float fresh = gate[kFresh + i];
        const float through = after[i] * (1.0F - update) * (1.0F - fresh * fresh);
        gate[i] = recalled[i] = through * recalled[kFresh + i] * reset * (1.0F - reset);
        gate[kUpdate + i] = recalled[kUpdate + i] =
            after[i] * (state[i] - fresh) * update * (1.0F - update);
        gate[kFresh + i] = through;
        recalled[kFresh + i] = through * reset;
        before[i] += after[i] * update;
      });
    }
    add_product(part(recalled_, pair, calls), to_state, part(state_gradients_, pair, calls));
    // Two pairs at a time, while they are in the cache.
    if (pair % 2 == 0) {
      const auto two = [&](auto& rows) { return part(rows, pair / 2, 2 * calls); };
      gradient.from_state.gather(two(states_), two(recalled_));
      gradient.from_input.gather(two(pairs_), two(gates_));
      std::ranges::fill(two(pairs_), Row<kHidden>{});
      add_product(two(gates_), to_input, two(pairs_));
    }
  }
}

template class Trunk<kEchoShape.inputs>;
template class Trunk<kNoiseShape.inputs>;

}  // namespace mpfkf::learner
