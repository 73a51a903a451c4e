call_deps = [engine_dep, support_dep]
call_dep = declare_dependency(
  link_with: static_library('engine_call', 'call.cpp', dependencies: call_deps),
  dependencies: call_deps,
)

weights_dir = meson.project_source_root() / 'src/suppress'
names = ['analysis', 'chain', 'channels', 'delay', 'dsp', 'echo_canceller', 'echo_path']
names += ['echo_state', 'filter', 'filter_state', 'howl', 'network', 'real_time', 'recovery']
names += ['suppress', 'voice', 'wiring']
more_sources = {'network': fingerprint_source, 'real_time': 'allocations.cpp'}
foreach name : names
  test(
    name.replace('_', '-'),
    executable(
      name + '_test',
      name + '_test.cpp',
      more_sources.get(name, []),
      cpp_args: [engine_args, '-DMPFKF_WEIGHTS_DIR="@0@"'.format(weights_dir)],
      dependencies: [call_dep, gtest_dep],
      override_options: name in ['dsp', 'network'] ? [] : quick,
    ),
    protocol: 'gtest',
    suite: 'engine',
    timeout: 300,
  )
endforeach
