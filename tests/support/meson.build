support_lib = static_library(
  'support',
  'fourier.cpp',
  'measures.cpp',
  'paper_example.cpp',
  'room.cpp',
  'signals.cpp',
  'sounds.cpp',
  'speech.cpp',
  'talker.cpp',
  'voices.cpp',
  include_directories: include_directories('..'),
  implicit_include_directories: false,
  dependencies: double_fftw_dep,
)
support_dep = declare_dependency(
  link_with: support_lib,
  include_directories: include_directories('..'),
)

test(
  'support',
  executable('support_test', 'support_test.cpp', dependencies: [gtest_dep, support_dep]),
  protocol: 'gtest',
  suite: 'support',
)
