#include "mailbox.h"

#include <stdexcept>
#include <string>
#include <utility>

namespace mpfkf::gst {

void Mailbox::set(const Setting& setting, const Setting::Value& value) {
  const std::scoped_lock lock(mutex_);
  Settings wanted = requests_.settings;
  setting.field.set(wanted, value);
  if (streams_) {
    if (setting.use == Setting::Use::kFixed && value != setting.field.get(requests_.settings)) {
      throw std::invalid_argument(std::string(setting.name) + " can only be set up to READY");
    }
    Config config = wanted.config;
    config.sample_rate_hz = streams_->sample_rate_hz;
    config.near_channels = streams_->near_channels;
    config.far_channels = streams_->far_channels;
    validate(config);
  }
  requests_.settings = wanted;
  pending_ = true;
}

Settings Mailbox::settings() const {
  const std::scoped_lock lock(mutex_);
  return requests_.settings;
}

Stats Mailbox::stats() const {
  const std::scoped_lock lock(mutex_);
  return stats_;
}

void Mailbox::reset() {
  const std::scoped_lock lock(mutex_);
  requests_.echo_paths.clear();
  requests_.reset = pending_ = true;
}

void Mailbox::set_echo_path(EchoPaths::key_type channels, EchoPath path) {
  const std::scoped_lock lock(mutex_);
  requests_.echo_paths.insert_or_assign(channels, std::move(path));
  pending_ = true;
}

std::optional<Mailbox::Requests> Mailbox::take() {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(pending_, false)) {
    return std::nullopt;
  }
  return Requests{requests_.settings, std::exchange(requests_.reset, false),
                  std::exchange(requests_.echo_paths, {})};
}

void Mailbox::publish(const Stats& stats, const std::optional<Config>& streams) {
  const std::scoped_lock lock(mutex_);
  stats_ = stats;
  streams_ = streams;
}

}  // namespace mpfkf::gst
