call_deps = [engine_dep, support_dep]
call_dep = declare_dependency(
  link_with: static_library('engine_call', 'call.cpp', dependencies: call_deps),
  dependencies: call_deps,
)

weights_check = meson.project_source_root() / 'src/suppress/weights-check.bin'
names = ['delay', 'dsp', 'echo_canceller', 'echo_path', 'echo_state', 'filter', 'network']
foreach name : names + ['filter_state', 'real_time', 'recovery', 'suppress', 'voice', 'wiring']
  test(
    name.replace('_', '-'),
    executable(
      name + '_test',
      name + '_test.cpp',
      name == 'real_time' ? 'allocations.cpp' : [],
      cpp_args: [engine_args, '-DMPFKF_WEIGHTS_CHECK="@0@"'.format(weights_check)],
      dependencies: [call_dep, gtest_dep],
    ),
    protocol: 'gtest',
    suite: 'engine',
    timeout: 300,
  )
endforeach
