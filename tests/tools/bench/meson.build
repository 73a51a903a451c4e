bench_deps = [live_element_dep, peers_dep]
contenders_lib = static_library(
  'contenders',
  'contenders.cpp',
  cpp_args: engine_args,
  dependencies: bench_deps,
)
measure = executable('measure', 'measure.cpp', link_with: contenders_lib, dependencies: bench_deps)
test(
  'contenders',
  executable(
    'contenders_test',
    'contenders_test.cpp',
    cpp_args: '-DPLUGIN_FILE="@0@"'.format(plugin_file),
    link_with: contenders_lib,
    dependencies: [bench_deps, gtest_dep],
  ),
  depends: plugin,
  protocol: 'gtest',
  suite: 'tools',
  timeout: 120,
)
