#include "cancel/job.h"

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "cancel/io/dump_source.h"
#include "cancel/io/encoder.h"
#include "cancel/io/output_file.h"
#include "cancel/io/track.h"
#include "cancel/progress.h"

namespace mpfkf::cancel {
namespace {

/// About which part of the time each pass takes. Reading has its share once for each input.
constexpr double kReadingShare = 0.1;
constexpr double kAligningShare = 0.1;

/// One reader of each input.
struct Sources {
  explicit Sources(const Options& options) {
    if (options.replay) {
      far = std::make_unique<DumpSource>(options.far->path, DumpSource::End::kFar);
      microphone = std::make_unique<DumpSource>(options.far->path, DumpSource::End::kMicrophone);
      return;
    }
    far = options.far ? std::make_unique<Track>(*options.far) : nullptr;
    microphone = std::make_unique<Track>(options.microphone);
  }

  std::unique_ptr<Source> far;  ///< May be null.
  std::unique_ptr<Source> microphone;
};

void require_nothing_overwritten(const Options& options, const std::string& dump) {
  for (const std::string& input :
       {options.far.value_or(options.microphone).path, options.microphone.path}) {
    for (const std::string& output : {options.out, dump}) {
      if (!output.empty() && same_file(output, input)) {
        throw std::invalid_argument(
            std::string("writing ").append(output).append(" would overwrite the input ") + input);
      }
    }
  }
  if (!dump.empty() && same_file(dump, options.out)) {
    throw std::invalid_argument(options.out + " cannot be both the output and dump-location");
  }
}

void require_two_ends(const Selection& far, const Selection& microphone) {
  if (same_file(far.path, microphone.path) &&
      std::max(far.track, 1) == std::max(microphone.track, 1) &&
      far.channels == microphone.channels) {
    throw std::invalid_argument(
        "FAR and MIC are the same audio. Tell them apart with --far-track and --mic-track, or with "
        "--far-channels and --mic-channels");
  }
}

/// Reads all of `source`, and sketches it unless `sketch` is null.
Input survey(Source& source, Sketch* sketch, Progress& progress) {
  const gst::AudioFormat format = source.format();
  const double stated_length_s = source.description().stated_length_s;
  Sketcher sketcher(format);
  progress.begin_pass(kReadingShare);
  std::int64_t frames = 0;
  for (std::vector<std::byte> audio; !(audio = source.read(frames, format.rate_hz / 2)).empty();) {
    if (sketch != nullptr) {
      sketcher.push(audio);
    }
    frames += audio.size() / format.bpf();
    progress.show(stated_length_s > 0.0 ? frames / stated_length_s / format.rate_hz : 0.0);
  }
  if (sketch != nullptr) {
    *sketch = sketcher.take();
  }
  return {source.description(), static_cast<double>(frames) / format.rate_hz};
}

/// The matches that the output has too. The summary rests on this, and not on the element's belief.
std::vector<Match> remaining_in(const Sketch& output, const Sketch& far,
                                const std::vector<Stretch>& stretches) {
  Correlator correlator(far, output);
  std::vector<Match> remaining;
  for (const Stretch& stretch : stretches) {
    for (const Match& match : stretch.matches) {
      // Half of the gain is a quarter of the energy.
      const auto left = correlator.match(match.block, match.offset, 0);
      if (left && left->gain / match.gain > 0.5F) {
        remaining.push_back(match);
      }
    }
  }
  return remaining;
}

/// A replay shows what a call did, and a delay that the user has fixed is not moved.
std::vector<Take> takes_for(const Options& options, Canceller& canceller,
                            const std::vector<Stretch>& stretches, double length_s) {
  if (options.replay) {
    return {{.end_s = length_s}};
  }
  if (stretches.empty() || !canceller.finds_delay()) {
    return plan({}, length_s);
  }
  canceller.forget_delay();
  std::vector<Take> takes = plan(stretches, length_s);
  // Once a dump has begun, a rehearsal would go into it.
  for (Take& take :
       std::span(takes).subspan(canceller.dump_location().empty() ? takes.size() : 1)) {
    take.rehearsal_end_s = take.begin_s;
  }
  return takes;
}

/// The rehearsals have readers of their own, so that none has to go back.
void clean(const Options& options, const std::vector<Take>& takes, Sources& scouts,
           Canceller& canceller, Progress& progress, const Canceller::Sink& sink) {
  const Sources sources(options);
  Source* far = scouts.far ? sources.far.get() : nullptr;
  const gst::AudioFormat format = canceller.output_for(sources.microphone->description()).format;
  double whole_s = 0.0;
  for (const Take& take : takes) {
    whole_s += take.end_s - take.begin_s + std::max(0.0, take.rehearsal_end_s - take.begin_s);
  }
  double done_s = 0.0;
  const auto count = [&](std::span<const std::byte> audio) {
    done_s += static_cast<double>(audio.size()) / format.bpf() / format.rate_hz;
    progress.show(done_s / whole_s);
  };
  progress.begin_last_pass();
  for (const Take& take : takes) {
    if (take.rehearsal_end_s > take.begin_s) {
      canceller.rehearse(take, scouts.far.get(), *scouts.microphone, count);
    }
    canceller.clean(take, far, *sources.microphone, [&](auto audio) {
      sink(audio);
      count(audio);
    });
  }
}

}  // namespace

Outcome run_job(const Options& options) {
  Canceller canceller(options.preset.get(), options.settings);
  require_nothing_overwritten(options, canceller.dump_location());
  const FileType& type = file_type_of(options.out);
  OutputFile output(options.out);
  Sources sources(options);
  if (options.far && !options.replay) {
    require_two_ends(*options.far, options.microphone);
  }
  const Source::Description described = canceller.output_for(sources.microphone->description());
  Encoder encoder(type, output.unfinished(), options.out, described);
  encoder.require_room_for(described.length_is_exact ? described.stated_length_s : 0.0);

  Progress progress;
  Outcome outcome;
  Sketch far;
  Sketch microphone;
  outcome.microphone = survey(*sources.microphone, sources.far ? &microphone : nullptr, progress);
  encoder.require_room_for(outcome.microphone.length_s);
  Alignment alignment;
  const std::vector<Stretch>& stretches = alignment.stretches;
  if (sources.far) {
    outcome.far = survey(*sources.far, &far, progress);
    progress.begin_pass(kAligningShare);
    alignment =
        align(far, microphone, canceller.delay_s(), [&](double part) { progress.show(part); });
    microphone = {};
  }

  outcome.takes = takes_for(options, canceller, stretches, outcome.microphone.length_s);
  outcome.reversed =
      alignment.reversed && stretches.empty() && !options.replay && canceller.finds_delay();
  if (outcome.reversed) {
    // The element sees only seconds at a time, and may take the near end's voice for an echo.
    sources.far.reset();
  }
  Sketcher cleaned(described.format);
  clean(options, outcome.takes, sources, canceller, progress, [&](auto audio) {
    encoder.write(audio);
    if (!stretches.empty()) {
      cleaned.push(audio);
    }
  });
  encoder.finish();
  outcome.intervals = canceller.intervals();
  outcome.remaining = remaining_in(cleaned.take(), far, stretches);
  outcome.warnings = canceller.warnings();
  std::ranges::copy(encoder.remarks(), std::back_inserter(outcome.warnings));
  output.finish();
  return outcome;
}

}  // namespace mpfkf::cancel
