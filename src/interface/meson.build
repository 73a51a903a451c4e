# What all hosts share. Its headers are included as "interface/...".
interface_includes = include_directories('..')
interface_dep = declare_dependency(
  link_with: static_library(
    'mpfkf-interface',
    'diagnosis_table.cpp',
    'dump/dump_format.cpp',
    'dump/dump_writer.cpp',
    'dump/recorder.cpp',
    'setting_table.cpp',
    'statistic_table.cpp',
    'words.cpp',
    include_directories: interface_includes,
    dependencies: engine_dep,
    override_options: ['cpp_std=c++20'],
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  include_directories: interface_includes,
  dependencies: engine_dep,
)
