# The engine's side of ./run train.
fingerprint_source = files('fingerprint.cpp')
training_features = executable(
  'features',
  'features.cpp',
  fingerprint_source,
  cpp_args: engine_args,
  dependencies: engine_dep,
  include_directories: interface_includes,
  override_options: ['cpp_std=c++20'],
  build_by_default: false,
)
