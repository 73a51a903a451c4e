// libspa-aec-mpfkf: the C library behind the interface of PipeWire's echo-cancel module.

#include <mpfkf.h>
#include <spa/interfaces/audio/aec.h>
#include <spa/support/log.h>
#include <spa/support/loop.h>
#include <spa/support/plugin.h>
#include <spa/utils/names.h>
#include <spa/utils/string.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <new>
#include <string>
#include <utility>
#include <vector>

#include "interface/words.h"
#include "library/voice_processor.h"

namespace mpfkf::pipewire {
namespace {

// The module's planes are interleaved in pieces of this many frames.
constexpr std::uint32_t kPiece = 256;

// The module passes on one block in each cycle of the graph, so a longer period loses audio. Unless
// a plugin names a latency, the block is as long as the first period. No latency is named by
// default, since the module divides by zero where its node.latency is the shorter one.
constexpr const char* kMaxPeriod = "max-period";
// In frames: PipeWire's own limits for a period.
constexpr std::uint32_t kShortestPeriod = 32;
constexpr std::uint32_t kLongestPeriod = 8192;

class Canceller {
 public:
  Canceller(spa_log* log, spa_loop_utils* main_loop);
  ~Canceller();
  Canceller(const Canceller&) = delete;
  Canceller& operator=(const Canceller&) = delete;

  int init(const spa_dict* arguments, const spa_audio_info_raw& microphone,
           const spa_audio_info_raw& output, const spa_audio_info_raw& reference);
  int run(const float* const* microphone, const float* const* reference, float* const* out,
          std::uint32_t frames);

  /// The module's block as a fraction of a second, or null to leave it to the module.
  const char* latency() const { return latency_.empty() ? nullptr : latency_.c_str(); }

 private:
  using Handle = std::unique_ptr<MpfkfCanceller, decltype(&mpfkf_destroy)>;

  void log_diagnosis();
  void set_max_period(const char* text, std::uint32_t rate_hz);

  spa_log* log_;
  spa_loop_utils* main_loop_;
  spa_source* changed_ = nullptr;  // Wakes the main loop, since the real-time thread must not log.
  std::pair<const Diagnosis*, const char*> signalled_;  // With the warning.
  const char* warned_ = nullptr;
  Handle handle_{nullptr, mpfkf_destroy};
  std::string latency_;
  std::uint32_t near_channels_ = 0;
  std::uint32_t far_channels_ = 0;
  std::uint32_t out_channels_ = 0;
  std::vector<float> near_;
  std::vector<float> far_;
};

Canceller::Canceller(spa_log* log, spa_loop_utils* main_loop) : log_(log), main_loop_(main_loop) {
  if (main_loop_ != nullptr) {
    const auto on_change = [](void* self, std::uint64_t /*count*/) {
      static_cast<Canceller*>(self)->log_diagnosis();
    };
    changed_ = spa_loop_utils_add_event(main_loop_, on_change, this);
  }
}

Canceller::~Canceller() {
  if (changed_ != nullptr) {
    spa_loop_utils_destroy_source(main_loop_, changed_);
  }
}

void Canceller::log_diagnosis() {
  const char* warning = mpfkf_warning(handle_.get());
  if (std::exchange(warned_, warning) != warning && warning != nullptr) {
    spa_log_warn(log_, "mpfkf: %s", warning);
  } else {
    spa_log_info(log_, "mpfkf: %s", handle_->diagnosis().sentence);
  }
}

void Canceller::set_max_period(const char* text, std::uint32_t rate_hz) {
  std::uint32_t frames = 0;
  if (spa_atou32(text, &frames, 10) && frames >= kShortestPeriod && frames <= kLongestPeriod) {
    latency_ = std::to_string(frames) + "/" + std::to_string(rate_hz);
  } else {
    spa_log_error(log_, "mpfkf: left out of aec.args: %s must be a whole number from %u to %u",
                  kMaxPeriod, kShortestPeriod, kLongestPeriod);
  }
}

// A wrong setting is named and left out. Were it fatal, PipeWire itself would fail to start.
int Canceller::init(const spa_dict* arguments, const spa_audio_info_raw& microphone,
                    const spa_audio_info_raw& output, const spa_audio_info_raw& reference) {
  const auto create = [&](const std::string& settings) {
    return Handle(
        mpfkf_create(static_cast<int>(microphone.rate), static_cast<int>(microphone.channels),
                     static_cast<int>(reference.rate), static_cast<int>(reference.channels),
                     settings.c_str()),
        mpfkf_destroy);
  };
  if (handle_ = create(""); !handle_ || microphone.rate != reference.rate) {
    spa_log_error(log_, "mpfkf: %s", handle_ ? "the streams' rates differ" : mpfkf_error());
    return -EINVAL;
  }
  std::string settings;
  for (std::uint32_t index = 0; arguments != nullptr && index < arguments->n_items; ++index) {
    const spa_dict_item& item = arguments->items[index];
    if (spa_streq(item.key, kMaxPeriod)) {
      set_max_period(item.value, microphone.rate);
      continue;
    }
    const std::string word = word_for(item.key, item.value != nullptr ? item.value : "");
    // The arguments have no order, and the preset is what the others change.
    const std::string more = spa_streq(item.key, "preset") ? word + settings : settings + word;
    if (Handle handle = create(more)) {
      handle_ = std::move(handle);
      settings = more;
    } else {
      spa_log_error(log_, "mpfkf: left out of aec.args: %s", mpfkf_error());
    }
  }
  near_channels_ = microphone.channels;
  far_channels_ = reference.channels;
  out_channels_ = output.channels;
  near_.resize(std::size_t{kPiece} * near_channels_);
  far_.resize(std::size_t{kPiece} * far_channels_);
  return 0;
}

int Canceller::run(const float* const* microphone, const float* const* reference, float* const* out,
                   std::uint32_t frames) {
  for (std::uint32_t done = 0; done < frames; done += kPiece) {
    const std::uint32_t count = std::min(kPiece, frames - done);
    const auto interleave = [=](const float* const* planes, std::uint32_t channels, float* to) {
      for (std::uint32_t n = 0; n < count; ++n) {
        for (std::uint32_t channel = 0; channel < channels; ++channel) {
          *to++ = planes[channel][done + n];
        }
      }
    };
    interleave(microphone, near_channels_, near_.data());
    interleave(reference, far_channels_, far_.data());
    if (mpfkf_process_f32(handle_.get(), far_.data(), near_.data(), near_.data(), count) < 0) {
      return -EINVAL;
    }
    const std::size_t cleaned = handle_->out_channels();
    for (std::uint32_t channel = 0; channel < out_channels_; ++channel) {
      for (std::uint32_t n = 0; n < count; ++n) {
        out[channel][done + n] = near_[n * cleaned + channel % cleaned];
      }
    }
  }
  if (const std::pair now(&handle_->diagnosis(), handle_->warning());
      std::exchange(signalled_, now) != now && changed_ != nullptr) {
    spa_loop_utils_signal_event(main_loop_, changed_);
  }
  return 0;
}

/// Lies in memory that PipeWire owns.
struct Instance {
  spa_handle handle;
  spa_audio_aec aec;
  Canceller* canceller;
};

int init(void* object, const spa_dict* arguments, const spa_audio_info_raw& microphone,
         const spa_audio_info_raw& output, const spa_audio_info_raw& reference) {
  auto* instance = static_cast<Instance*>(object);
  try {
    const int status = instance->canceller->init(arguments, microphone, output, reference);
    instance->aec.latency = instance->canceller->latency();
    return status;
  } catch (const std::bad_alloc&) {
    return -ENOMEM;
  }
}

constexpr spa_audio_aec_methods kMethods = [] {
  spa_audio_aec_methods methods{};
  methods.version = SPA_VERSION_AUDIO_AEC_METHODS;
  methods.init = [](void* object, const spa_dict* arguments, const spa_audio_info_raw* format) {
    return init(object, arguments, *format, *format, *format);
  };
#if SPA_VERSION_AUDIO_AEC_METHODS >= 3
  // This is the order in which the module passes them, whatever the header calls them.
  methods.init2 = [](void* object, const spa_dict* arguments, spa_audio_info_raw* microphone,
                     spa_audio_info_raw* output, spa_audio_info_raw* reference) {
    return init(object, arguments, *microphone, *output, *reference);
  };
#endif
  methods.run = [](void* object, const float** microphone, const float** reference, float** out,
                   std::uint32_t frames) {
    return static_cast<Instance*>(object)->canceller->run(microphone, reference, out, frames);
  };
  return methods;
}();

int make_instance(const spa_handle_factory* /*factory*/, spa_handle* memory,
                  const spa_dict* /*info*/, const spa_support* support, std::uint32_t count) {
  auto* instance = new (memory) Instance{};
  instance->handle.get_interface = [](spa_handle* handle, const char* type, void** interface) {
    if (!spa_streq(type, SPA_TYPE_INTERFACE_AUDIO_AEC)) {
      return -ENOENT;
    }
    *interface = &reinterpret_cast<Instance*>(handle)->aec;
    return 0;
  };
  instance->handle.clear = [](spa_handle* handle) {
    delete reinterpret_cast<Instance*>(handle)->canceller;
    return 0;
  };
  instance->aec.iface = {
      SPA_TYPE_INTERFACE_AUDIO_AEC, SPA_VERSION_AUDIO_AEC, {&kMethods, instance}};
  instance->aec.name = "mpfkf";
  instance->canceller = new (std::nothrow) Canceller(
      static_cast<spa_log*>(spa_support_find(support, count, SPA_TYPE_INTERFACE_Log)),
      static_cast<spa_loop_utils*>(spa_support_find(support, count, SPA_TYPE_INTERFACE_LoopUtils)));
  return instance->canceller != nullptr ? 0 : -ENOMEM;
}

constexpr spa_interface_info kInterface{SPA_TYPE_INTERFACE_AUDIO_AEC};

constexpr spa_handle_factory kFactory{
    SPA_VERSION_HANDLE_FACTORY,
    SPA_NAME_AEC,
    nullptr,
    [](const spa_handle_factory*, const spa_dict*) { return sizeof(Instance); },
    make_instance,
    [](const spa_handle_factory*, const spa_interface_info** info, std::uint32_t* index) {
      *info = &kInterface;
      return (*index)++ == 0 ? 1 : 0;
    }};

}  // namespace
}  // namespace mpfkf::pipewire

SPA_EXPORT int spa_handle_factory_enum(const spa_handle_factory** factory, std::uint32_t* index) {
  *factory = &mpfkf::pipewire::kFactory;
  return (*index)++ == 0 ? 1 : 0;
}
