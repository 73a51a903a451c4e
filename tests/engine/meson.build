call_deps = [engine_dep, support_dep]
call_dep = declare_dependency(
  link_with: static_library('engine_call', 'call.cpp', dependencies: call_deps),
  dependencies: call_deps,
)

weights_dir = meson.project_source_root() / 'src/engine/suppress'
names = ['analysis', 'beamformer', 'chain', 'channels', 'control_parts', 'delay', 'dsp']
names += ['echo_canceller', 'echo_path', 'people']
names += ['echo_state', 'filter', 'filter_state', 'howl', 'network', 'real_time', 'recovery']
names += ['suppress', 'voice', 'wiring']
more_sources = {'network': fingerprint_source, 'real_time': 'allocations.cpp'}
arguments = [engine_args, '-DMPFKF_WEIGHTS_DIR="@0@"'.format(weights_dir)]
# These hold vectorised loops of their own, which are tested as the product compiles them.
optimised = ['dsp', 'network']

# One target compiles the others, so that they share a precompiled header.
sources = []
foreach name : names
  sources += name in optimised ? [] : name + '_test.cpp'
endforeach
engine_cases = static_library(
  'cases',
  sources,
  cpp_args: arguments,
  cpp_pch: 'pch/engine_tests_pch.h',
  dependencies: [call_dep, gtest_dep],
  override_options: quick,
  build_by_default: false,
)

foreach name : names
  source = name + '_test.cpp'
  test(
    name.replace('_', '-'),
    executable(
      name + '_test',
      name in optimised ? source : [],
      more_sources.get(name, []),
      objects: name in optimised ? [] : engine_cases.extract_objects(source),
      cpp_args: arguments,
      include_directories: interface_includes,
      dependencies: [call_dep, gtest_dep],
    ),
    protocol: 'gtest',
    suite: 'engine',
    timeout: 300,
  )
endforeach
