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

# It runs only where it is built, and for hours.
shared_module(
  'learner',
  'learner/contrast.cpp',
  'learner/learner.cpp',
  'learner/loss.cpp',
  'learner/trunk.cpp',
  cpp_args: [
    engine_args,
    cpp.get_supported_arguments('-march=native', '-mprefer-vector-width=512'),
  ],
  dependencies: engine_dep,
  include_directories: interface_includes,
  name_prefix: '',
  override_options: ['cpp_std=c++20', 'optimization=3'],
  build_by_default: false,
)
