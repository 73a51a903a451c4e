#include "observe/observer.h"

#include <algorithm>
#include <utility>

#include "dsp/mix.h"

namespace mpfkf {
namespace {

// The range of delays, and what a block adds at either end.
std::size_t kept_reference(const Grid& grid, std::size_t block_length) {
  constexpr std::size_t kSpareFrames = 6;
  return grid.segments + kSpareFrames + 2 * block_length / (grid.hop * grid.decimation);
}

}  // namespace

Observer::Observer(int sample_rate_hz, std::size_t block_length, std::size_t far_channels,
                   Simd simd)
    : grid_(sample_rate_hz),
      simd_(simd),
      transform_(grid_, simd),
      reference_(far_channels, Framer(grid_, simd)),
      microphone_(grid_, simd),
      echo_(grid_, simd),
      aligned_(grid_, simd),
      room_(grid_, far_channels, simd),
      search_(grid_, kept_reference(grid_, block_length), simd),
      matcher_(grid_, kept_reference(grid_, block_length), simd),
      fit_(grid_, simd),
      likeness_(grid_, simd),
      mix_(std::max(block_length, 2 * grid_.hop)),
      aligned_power_(grid_.hop) {}

void Observer::write_reference(const Planes* far, std::size_t frames, std::int64_t origin) {
  origin_ = origin;
  for (std::size_t done = 0; done < frames;) {
    const std::size_t count = std::min(frames - done, reference_[0].wanted());
    for (std::size_t channel = 0; channel < reference_.size(); ++channel) {
      far != nullptr ? reference_[channel].write((*far)[channel].subspan(done, count))
                     : reference_[channel].write_silence(count);
    }
    done += count;
    if (reference_[0].wanted() == 0) {
      with_spectra(grid_.hop, [&](Spectrum spectrum) { finish_reference_frame(spectrum); });
    }
  }
}

std::span<const float> Observer::mixed_reference() {
  if (reference_.size() == 1) {
    return reference_[0].frame();
  }
  const auto mix = std::span(mix_).first(2 * grid_.hop);
  for (std::size_t channel = 0; channel < reference_.size(); ++channel) {
    mix_in(simd_, channel, reference_[channel].frame(), mix);
  }
  return mix;
}

void Observer::finish_reference_frame(Spectrum spectrum) {
  std::ranges::for_each(reference_, &Framer::finish);
  const bool silent = std::ranges::all_of(reference_, &Framer::silent);
  const ConstSpectrum made = spectrum;
  if (!silent) {
    transform_(mixed_reference(), spectrum);
  }
  search_.push_reference(silent ? nullptr : &made);

  if (knows_room_ && !silent) {
    for (std::size_t channel = 0; channel < reference_.size(); ++channel) {
      room_.push(channel, reference_[channel].frame());
    }
    room_.finish();
  }
  const bool answers = knows_room_ && (!silent || room_.finish_silence());
  if (answers) {
    transform_(room_.frame(), spectrum);
  }
  matcher_.push_answer(answers ? &made : nullptr, origin_);
}

Evidence Observer::observe(const Planes& microphone, const Planes& echo, const Planes& far,
                           const Expectation& expectation) {
  Evidence evidence;
  if (search_.idle() && !expectation.excited) {
    skip(microphone.length());
    return evidence;
  }
  for (std::size_t done = 0; done < microphone.length();) {
    const std::size_t count = std::min(microphone.length() - done, microphone_.wanted());
    const auto mix = std::span(mix_).first(count);
    microphone_.write(mix_down(simd_, microphone, done, mix));
    echo_.write(mix_down(simd_, echo, done, mix));
    aligned_.write(mix_down(simd_, far, done, mix));
    done += count;
    if (microphone_.wanted() == 0) {
      // All frames of a block judge the same estimate, and only the last one's gain is applied.
      evidence.gain.reset();
      with_spectra<4>(grid_.hop,
                      [&](auto... rows) { finish_frame({rows...}, expectation, evidence); });
    }
  }
  return evidence;
}

void Observer::skip(std::size_t frames) {
  while (frames > 0) {
    const std::size_t count = std::min(frames, microphone_.wanted());
    frames -= count;
    for (Framer* framer : {&microphone_, &echo_, &aligned_}) {
      framer->write_silence(count);
    }
    if (microphone_.wanted() == 0) {
      with_spectra(grid_.hop, [&](Spectrum reference) { finish_framers(reference); });
      skip_frame();
    }
  }
}

// Unless the aligned reference is silent, its spectrum is left in `reference`.
void Observer::finish_framers(Spectrum reference) {
  for (Framer* framer : {&microphone_, &echo_, &aligned_}) {
    framer->finish();
  }
  if (aligned_.silent()) {
    std::ranges::fill(aligned_power_, 0.0F);
    return;
  }
  transform_(aligned_.frame(), reference);
  // Decimation has made the frames shorter, and their powers smaller.
  for_each_index(simd_, aligned_power_.size(),
                 [x = reference, power = aligned_power_.data(),
                  scale = static_cast<float>(grid_.decimation * grid_.decimation)](std::size_t k) {
                   power[k] = scale * norm(x[k]);
                 });
}

void Observer::skip_frame() {
  search_.push_microphone(nullptr, nullptr);
  matcher_.push_microphone(nullptr, nullptr);
  fit_.rest();
  hints_ = {};
}

void Observer::finish_frame(const Frame& frame, const Expectation& expectation,
                            Evidence& evidence) {
  finish_framers(frame.reference);
  if (microphone_.silent() || stale_frames_ > 0) {
    stale_frames_ -= std::min<std::size_t>(stale_frames_, 1);
    skip_frame();
    return;
  }
  const ConstSpectrum y = frame.microphone;
  const ConstSpectrum d = frame.echo;
  const bool estimating = !echo_.silent();
  transform_(microphone_.frame(), frame.microphone);
  if (estimating) {
    transform_(echo_.frame(), frame.echo);
    for_each_index(simd_, padded_bins(grid_.hop),
                   [=, left = frame.left](std::size_t k) { left.set(k, y[k] - d[k]); });
  }
  const ConstSpectrum left = estimating ? frame.left : y;
  estimating&& expectation.excited ? fit_.update(y, d, evidence) : fit_.rest();
  if (!aligned_.silent()) {
    likeness_.update(left, frame.reference);
  }

  const auto origin = static_cast<double>(origin_);
  if (std::exchange(searching_residue_, expectation.cancelled) != expectation.cancelled) {
    search_.forget_phases();
  }
  search_.push_microphone(&y, expectation.cancelled ? &left : &y);
  Evidence found;
  search_.search(expectation.delay - origin, !expectation.cancelled, found);
  evidence.reversal = std::max(evidence.reversal, found.reversal);
  if (found.peak) {
    evidence.peak = *found.peak + origin;
  }
  suspect_fit_ = found.peak && *found.peak < 0.0 && !found.arrival && search_.leans_backwards() &&
                 *found.peak + origin >= expectation.first_tap;
  if (found.arrival) {
    evidence.arrival = Arrival{found.arrival->delay + origin, found.arrival->kind};
  }

  matcher_.push_microphone(&y, estimating ? &d : nullptr);
  if (!expectation.cancelled || !fit_.good()) {
    const std::optional<RoomMatch> room = matcher_.match(expectation.first_tap - origin);
    evidence.room = room ? room : evidence.room;
  }
  hints_ = {search_.onsets().agreement(), search_.onset_score(), search_.coherence(),
            search_.prominence(), matcher_.quality()};
}

void Observer::remember_room(std::size_t far_channel, std::span<const float> taps) {
  room_.set_taps(far_channel, taps);
  knows_room_ = true;
}

void Observer::estimate_replaced() {
  stale_frames_ = microphone_.wanted() == grid_.hop * grid_.decimation ? 1 : 2;
  fit_.restart();
  search_.forget();
}

void Observer::estimate_scaled(float factor) {
  echo_.scale(factor);
  matcher_.scale_estimate(factor);
}

void Observer::taps_cleared() {
  estimate_scaled(0.0F);
  fit_.reset();
}

void Observer::path_failed() {
  matcher_.disappoint();
  fit_.reset();
  search_.forget();
}

void Observer::reset() {
  search_.forget();
  matcher_.forget();
  fit_.reset();
  likeness_.reset();
  knows_room_ = false;
}

void Observer::restart() {
  std::ranges::for_each(reference_, &Framer::restart);
  for (Framer* framer : {&microphone_, &echo_, &aligned_}) {
    framer->restart();
  }
  search_.restart();
  matcher_.restart();
}

}  // namespace mpfkf
