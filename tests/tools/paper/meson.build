paper_deps = [engine_dep, support_dep, declare_dependency(compile_args: engine_args)]
learning_lib = static_library('learning', 'fblms.cpp', 'learning.cpp', dependencies: paper_deps)
experiment = executable(
  'experiment',
  'experiment.cpp',
  link_with: learning_lib,
  dependencies: paper_deps,
)
