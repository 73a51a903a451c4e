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
library_kwargs = {
  'link_whole': library_core,
  'link_args': library_link_args,
  'link_depends': 'mpfkf.map',
  'link_language': 'cpp',
  'dependencies': interface_dep,
  'install': true,
}
# A wheel holds no links, and nothing for a compiler.
if get_option('wheel')
  shared_library('mpfkf', kwargs: library_kwargs)
  subdir_done()
endif

libmpfkf = library('mpfkf', kwargs: library_kwargs, version: meson.project_version(), soversion: '1')
install_headers('mpfkf.h')
static_needs = ['-lstdc++', '-lm', '-pthread']
import('pkgconfig').generate(
  name: 'mpfkf',
  description: 'Acoustic echo cancellation, noise suppression and gain control',
  libraries: ['-L${libdir}', '-lmpfkf'],
  libraries_private: static_needs,
  variables: {'fft': fft_name, 'licence': binary_licence},
)

# From the libraries' folder, unless either lies outside the prefix.
includedir = get_option('prefix') / get_option('includedir')
if not import('fs').is_absolute(get_option('libdir'))
  includedir = ''
  foreach part : get_option('libdir').split('/')
    includedir += '../'
  endforeach
  includedir = includedir / get_option('includedir')
endif
is_static = get_option('default_library') == 'static'
if is_static
  library_file = 'libmpfkf.a'
elif host_machine.system() == 'windows'
  library_file = 'libmpfkf.dll.a'
else
  library_file = host_machine.system() == 'darwin' ? 'libmpfkf.dylib' : 'libmpfkf.so'
endif
foreach name : ['mpfkf-config.cmake', 'mpfkf-config-version.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'FILE': library_file,
      'INCLUDEDIR': includedir,
      'NEEDS': is_static ? ';'.join(static_needs) : '',
      'VERSION': meson.project_version(),
    },
    install_dir: get_option('libdir') / 'cmake/mpfkf',
  )
endforeach

mpfkf_dep = declare_dependency(link_with: libmpfkf, include_directories: include_directories('.'))
meson.override_dependency('mpfkf', mpfkf_dep)
