library_sources = files(
  'echo_finder.cpp',
  'echo_path.cpp',
  'mpfkf.cpp',
  'reference_line.cpp',
  'reference_queue.cpp',
  'resampler.cpp',
  'schedule.cpp',
  'stream.cpp',
  'voice_processor.cpp',
)
library_core = static_library(
  'mpfkf-core',
  library_sources,
  cpp_args: engine_args,
  dependencies: interface_dep,
  override_options: ['cpp_std=c++20'],
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)
# For our own plugins and commands, each of which is then whole by itself.
builtin_library_dep = declare_dependency(
  link_with: library_core,
  include_directories: include_directories('.'),
  dependencies: interface_dep,
)

if host_machine.system() == 'windows'
  library_link_args = ['-static']  # So that it needs none of MinGW's own libraries.
else
  # Hidden visibility alone would leave the standard library's templates exported.
  library_link_args = cpp.get_supported_link_arguments(
    '-Wl,--version-script=' + meson.current_source_dir() / 'mpfkf.map',
  )
endif
libmpfkf = library(
  'mpfkf',
  link_whole: library_core,
  link_args: library_link_args,
  link_depends: 'mpfkf.map',
  link_language: 'cpp',
  dependencies: interface_dep,
  version: meson.project_version(),
  soversion: '1',
  install: true,
)
install_headers('mpfkf.h')
import('pkgconfig').generate(
  name: 'mpfkf',
  description: 'Acoustic echo cancellation, noise suppression and gain control',
  libraries: ['-L${libdir}', '-lmpfkf'],
  libraries_private: ['-lstdc++', '-lm', '-pthread'],
  variables: {'fft': fft_name, 'licence': binary_licence},
)
mpfkf_dep = declare_dependency(link_with: libmpfkf, include_directories: include_directories('.'))
meson.override_dependency('mpfkf', mpfkf_dep)
