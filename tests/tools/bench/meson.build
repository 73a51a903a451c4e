bench_deps = [live_element_dep, peers_dep]
contenders_lib = static_library(
  'contenders',
  'contenders.cpp',
  cpp_args: engine_args,
  dependencies: bench_deps,
)
measure = executable('measure', 'measure.cpp', link_with: contenders_lib, dependencies: bench_deps)
