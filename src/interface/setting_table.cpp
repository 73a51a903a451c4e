#include "interface/setting_table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

namespace mpfkf {
namespace {

using Choice = Setting::Choice;
using Flag = Setting::Flag;
using Option = Setting::Option;
template <typename Whole>
using Range = Setting::Range<Whole>;
using enum Setting::Use;

template <typename AnySettings, typename Type, typename Part>
auto& member_of(AnySettings& settings, Type Part::*member) {
  if constexpr (std::is_same_v<Part, Config>) {
    return settings.config.*member;
  } else if constexpr (std::is_same_v<Part, Controls>) {
    return settings.controls.*member;
  } else {
    return settings.*member;
  }
}

/// For a member of Settings, Config or Controls.
template <auto kMember>
constexpr Setting::Field field() {
  using Type = std::remove_cvref_t<decltype(member_of(std::declval<Settings&>(), kMember))>;
  constexpr bool kWhole =
      std::is_enum_v<Type> || (std::is_integral_v<Type> && !std::is_same_v<Type, bool>);
  using Held = std::conditional_t<kWhole, std::int64_t, Type>;
  return {[](const Settings& settings) {
            return Setting::Value(static_cast<Held>(member_of(settings, kMember)));
          },
          [](Settings& settings, const Setting::Value& value) {
            member_of(settings, kMember) = static_cast<Type>(std::get<Held>(value));
          }};
}

/// For a member in seconds, which the user gives in nanoseconds.
template <auto kMember>
constexpr Setting::Field nanoseconds() {
  return {[](const Settings& settings) {
            return Setting::Value(std::int64_t{std::llround(1e9 * member_of(settings, kMember))});
          },
          [](Settings& settings, const Setting::Value& value) {
            member_of(settings, kMember) = static_cast<double>(std::get<std::int64_t>(value)) / 1e9;
          }};
}

/// Gives an option the number of its enumerator, which users' programs hold.
template <typename Enum, std::size_t kCount>
constexpr std::array<Option, kCount> options(
    const std::pair<Enum, Option> (&list)[kCount]) {  // NOLINT(*-avoid-c-arrays): for the count
  std::array<Option, kCount> ordered{};
  for (const auto& [value, option] : list) {
    ordered.at(static_cast<std::size_t>(value)) = option;
  }
  return ordered;
}

constexpr auto kAlgorithms = options<Algorithm>({
    {Algorithm::kMpfkf, {"mpfkf", "Modified filter, constrained in the last partition"}},
    {Algorithm::kMpfkfFull, {"mpfkf-full", "Modified filter, constrained in every partition"}},
    {Algorithm::kPfkf, {"pfkf", "Plain partitioned frequency-domain Kalman filter"}},
});

constexpr auto kSuppressions = options<Suppression>({
    {Suppression::kOff, {"off", "The linear filter alone"}},
    {Suppression::kLow, {"low", "Keep the most of the near-end voice"}},
    {Suppression::kModerate, {"moderate", "Balance echo against voice"}},
    {Suppression::kHigh, {"high", "Remove the most echo"}},
});

constexpr auto kNoiseSuppressions = options<NoiseSuppression>({
    {NoiseSuppression::kLow, {"low", "Take off at most 12 dB"}},
    {NoiseSuppression::kModerate, {"moderate", "Balance noise against voice"}},
    {NoiseSuppression::kHigh, {"high", "Remove more noise, and some faint voice"}},
    {NoiseSuppression::kVeryHigh, {"very-high", "Remove the most noise"}},
});

constexpr auto kFarSources = options<FarSource>({
    {FarSource::kPlayback, {"playback", "Teed off before the loudspeaker's sink"}},
    {FarSource::kMonitor, {"monitor", "Captured from a monitor or loopback device"}},
});

// After a change here, `./run reference` brings the manual and mpfkf.h up to date.
constexpr std::array kSettings{
    Setting{
        "partition-count", Range<unsigned>{1, kMaxPartitionCount},
        field<&Config::partition_count>(), kAtCreation,
        "B. The filter covers B blocks of echo, 256 ms at the defaults, and B more for a second "
        "loudspeaker up to 0.5 s behind the first. The last one learns slowly, so use 2 or more"},
    Setting{"block-length", Range<unsigned>{0, kMaxBlockLength}, field<&Config::block_length>(),
            kAtCreation,
            "L in samples, from 16, not only powers of two. 0 is an FFT-friendly length near 8 ms"},
    Setting{"transition-factor", Setting::Fraction{}, field<&Controls::transition_factor>(),
            kSmooth,
            "A, the Kalman filter's state transition factor. Lower follows a moving echo path "
            "faster, and cancels a still one less deeply"},
    Setting{"algorithm", Choice{kAlgorithms}, field<&Config::algorithm>(), kAtCreation,
            "The form of the Kalman filter"},
    Setting{
        "suppression", Choice{kSuppressions}, field<&Controls::suppression>(), kSmooth,
        "How strongly the echo that the filter leaves is suppressed. `off` is the linear filter "
        "alone"},
    Setting{"far-source", Choice{kFarSources}, field<&Settings::far_source>(), kPipeline,
            "Whether a live reference is teed off before the sink, or was captured"},
    Setting{"delay", Range<std::int64_t>{-kMaxDelayNs, kMaxDelayNs},
            nanoseconds<&Controls::delay_s>(), kAnyTime,
            "The known echo delay in ns. With `auto-delay`, the starting point"},
    Setting{"auto-delay", Flag{}, field<&Controls::auto_delay>(), kAnyTime,
            "Find and follow an echo delay from -0.5 to 1.5 s"},
    Setting{"drift-compensation", Flag{}, field<&Controls::drift_compensation>(), kAnyTime,
            "Follow clocks that are up to 1500 ppm apart"},
    Setting{"bypass", Flag{}, field<&Controls::bypass>(), kSmooth,
            "Pass the microphone unchanged by any stage, with the same latency. The filter goes on "
            "learning"},
    Setting{"post-messages", Flag{}, field<&Settings::post_messages>(), kPipeline,
            "Post the statistics on the bus"},
    Setting{"interval", Range<std::uint64_t>{1'000'000, 3'600'000'000'000},
            field<&Settings::interval>(), kPipeline, "The audio between two messages, in ns"},
    Setting{
        "voice-detection", Flag{}, field<&Controls::voice_detection>(), kAnyTime,
        "Post a message when the near end starts or stops talking, also under echo and with "
        "`suppression=off`. Each buffer also gets a `GstAudioLevelMeta` with the output's level "
        "and that flag, as RTP's audio level extension wants"},
    Setting{"noise-suppression", Flag{}, field<&Controls::noise_suppression>(), kSmooth,
            "Remove the near end's noise, whether steady or not. It needs no far end"},
    Setting{
        "noise-suppression-level", Choice{kNoiseSuppressions},
        field<&Controls::noise_suppression_level>(), kSmooth,
        "The most that is taken off is 12, 50, 60 or 70 dB. The higher levels also give up more "
        "of a faint voice"},
    Setting{"gain-control", Flag{}, field<&Controls::gain_control>(), kSmooth,
            "Bring the near end's voice to one level, with up to 30 dB either way and a limiter. "
            "All channels get the same gain"},
    Setting{"target-level-dbfs", Range<int>{0, kLowestTargetLevelDb},
            field<&Controls::target_level_db>(), kSmooth,
            "With `gain-control`, how many dB under full scale the voice's peaks lie. Its RMS lies "
            "about 15 dB lower"},
    Setting{"high-pass-filter", Flag{}, field<&Controls::high_pass_filter>(), kSmooth,
            "Remove DC and rumble below 80 Hz"},
    Setting{"beamforming", Flag{}, field<&Config::beamforming>(), kFixed,
            "Make one voice of all the microphone's channels. The output is then mono"},
    Setting{"dump-location", Setting::Path{}, field<&Settings::dump_location>(), kAtCreation,
            "Record the reference, the microphone and the output into this WAV file, which is "
            "overwritten. Saved presets leave it out"},
};

}  // namespace

std::span<const Setting> all_settings() {
  return kSettings;
}

const Setting* find_setting(std::string_view name) {
  const auto* found = std::ranges::find(kSettings, name, &Setting::name);
  return found != kSettings.end() ? found : nullptr;
}

}  // namespace mpfkf
