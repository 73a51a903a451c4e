paper_deps = [engine_dep, support_dep]
learning_lib = static_library('learning', 'fblms.cpp', 'learning.cpp', dependencies: paper_deps)
experiment = executable(
  'experiment',
  'experiment.cpp',
  link_with: learning_lib,
  dependencies: paper_deps,
)
