// Runs a network in floats, and finds the gradient of its loss. network.py loads this.

#include <span>

#include "dsp/denormals.h"
#include "training/learner/cell_layer.h"
#include "training/learner/loss.h"
#include "training/learner/trunk.h"

namespace mpfkf::learner {
namespace {

template <Shape kShape>
class Learner {
 public:
  using Cells = CellLayer<kShape>;

  struct Weights {
    typename Trunk<kShape.inputs>::Weights trunk;
    Dense<kHidden, kShape.outputs()> head;
    typename Cells::Weights cells;
  };

  void run(const Weights& weights, std::span<Chunk> chunks, Excess excess, Weights* gradient) {
    const Rows<kHidden>& decoded = trunk_.forward(weights.trunk, chunks);
    outputs_.resize(decoded.size());
    for (std::size_t first = 0; first < decoded.size(); first += kChunk) {
      const std::size_t count = std::min(kChunk, decoded.size() - first);
      weights.head.apply(std::span(decoded).subspan(first, count),
                         std::span(outputs_).subspan(first, count));
    }
    for (std::size_t call = 0; call < chunks.size(); ++call) {
      typename Cells::Outputs* outputs = &outputs_[call * kJudged];
      answer(weights, chunks[call], outputs);
      chunks[call].terms = loss(chunks[call], excess, logits_);
      if (gradient != nullptr) {
        take_back(chunks[call], outputs, *gradient);
      }
    }
    if (gradient != nullptr) {
      gradient->head.gather(decoded, outputs_);
      decoded_gradient_.assign(decoded.size(), {});
      add_product(outputs_, weights.head.transposed(), decoded_gradient_);
      trunk_.backward(weights.trunk, chunks, decoded_gradient_, gradient->trunk);
    }
  }

 private:
  void answer(const Weights& weights, const Chunk& chunk, const typename Cells::Outputs* outputs) {
    for (std::size_t index = 0; index < kJudged; ++index) {
      const std::size_t frame = chunk.judged(index);
      cells_[index].forward(weights.cells, chunk.frames[frame], outputs[index],
                            logits_.gains[index]);
      std::copy_n(&outputs[index][kShape.first_presence()], kPresences,
                  logits_.presences[index].begin());
      if (chunk.answers != nullptr) {
        std::ranges::copy(logits_.gains[index], &chunk.answers[frame][0]);
        std::ranges::copy(logits_.presences[index], &chunk.answers[frame][kCells]);
      }
    }
  }

  void take_back(const Chunk& chunk, typename Cells::Outputs* outputs, Weights& gradient) {
    for (std::size_t index = kJudged; index-- > 0;) {
      cells_[index].backward(chunk.frames[chunk.judged(index)], logits_.gains[index],
                             outputs[index], gradient.cells);
      const auto rest = std::span(outputs[index]).subspan(kShape.first_presence());
      std::fill(std::ranges::copy(logits_.presences[index], rest.begin()).out, rest.end(), 0.0F);
    }
  }

  std::array<Cells, kJudged> cells_;
  alignas(kCacheLine) Logits logits_;
  Trunk<kShape.inputs> trunk_;
  Rows<kShape.outputs()> outputs_;
  Rows<kHidden> decoded_gradient_;
};

template <Shape kShape>
void run(const void* weights, std::span<Chunk> chunks, Excess excess, void* gradient) {
  using Weights = typename Learner<kShape>::Weights;
  static Learner<kShape> learner;
  const FlushDenormals flushing;
  learner.run(*static_cast<const Weights*>(weights), chunks, excess,
              static_cast<Weights*>(gradient));
}

}  // namespace

/// Fills in each chunk's terms. Adds the gradient of their sum to `gradient`, unless that is null.
extern "C" void run_chunks(bool noise, const void* weights, Chunk* chunks, std::size_t count,
                           const Excess* excess, void* gradient) {
  (noise ? run<kNoiseShape> : run<kEchoShape>)(weights, {chunks, count}, *excess, gradient);
}

}  // namespace mpfkf::learner
