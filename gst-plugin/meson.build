gst_version = '>= 1.22'
gst_dep = dependency('gstreamer-1.0', version: gst_version, include_type: 'system')
gst_base_dep = dependency('gstreamer-base-1.0', version: gst_version, include_type: 'system')
gst_audio_dep = dependency('gstreamer-audio-1.0', version: gst_version, include_type: 'system')

plugin_install_dir = get_option('libdir') / 'gstreamer-1.0'

# Shared or static, as default_library says. The entry points are the same in both.
plugin = library(
  'gstmpfkf',
  'audio_format.cpp',
  'dumper.cpp',
  'echo_path.cpp',
  'element.cpp',
  'gstmpfkfaec.cpp',
  'late_pads.cpp',
  'level_metas.cpp',
  'mailbox.cpp',
  'presets.cpp',
  'processor.cpp',
  'properties.cpp',
  'reference_writer.cpp',
  'reporter.cpp',
  'state.cpp',
  'timing/microphone_queue.cpp',
  'timing/reference_queue.cpp',
  'timing/reference_sync.cpp',
  'timing/sink_stream.cpp',
  'timing/stream_align.cpp',
  cpp_args: [
    # GStreamer's macros, such as GST_EVENT_IS_SERIALIZED, mix two enumerations.
    cpp.get_supported_arguments('-Wno-deprecated-enum-enum-conversion'),
    copy_args,
    '-DPACKAGE="@0@"'.format(meson.project_name()),
    '-DVERSION="@0@"'.format(meson.project_version()),
    '-DFFT_NAME="@0@"'.format(fft_name),
    '-DLICENCE="@0@"'.format(binary_licence.split('-')[0]),
  ],
  cpp_pch: 'pch/plugin_pch.h',
  dependencies: [interface_dep, gst_dep, gst_base_dep, gst_audio_dep],
  # A parent project's default options win over ours.
  override_options: ['cpp_std=c++20'],
  gnu_symbol_visibility: 'inlineshidden',
  install: true,
  install_dir: plugin_install_dir,
)
plugin_build_dir = meson.current_build_dir()

# An application that links this calls GST_PLUGIN_STATIC_REGISTER(mpfkf).
gstmpfkf_dep = declare_dependency(link_with: plugin, dependencies: gst_dep)
meson.override_dependency('gstmpfkf', gstmpfkf_dep)

if get_option('default_library') != 'shared'
  import('pkgconfig').generate(
    plugin,
    description: 'The mpfkfaec echo canceller as a static GStreamer plugin',
    libraries: ['-lstdc++', '-lm'],
    install_dir: plugin_install_dir / 'pkgconfig',
  )
endif

meson.add_devenv({'GST_PLUGIN_PATH': plugin_build_dir})

if meson.is_subproject()
  subdir_done()
endif
subdir('examples')

# The command links the plugin, so it needs no GST_PLUGIN_PATH, here or in any prefix.
command_root = get_option('bindir') == 'bin' ? '$ORIGIN/..' : get_option('prefix')
cancel = executable(
  'mpfkf-cancel',
  'cancel/align/alignment.cpp',
  'cancel/align/correlator.cpp',
  'cancel/align/direction.cpp',
  'cancel/align/onset_search.cpp',
  'cancel/align/sketch.cpp',
  'cancel/align/trails.cpp',
  'cancel/canceller.cpp',
  'cancel/command_line.cpp',
  'cancel/io/decoder.cpp',
  'cancel/io/dump_source.cpp',
  'cancel/io/encoder.cpp',
  'cancel/io/flac_order.cpp',
  'cancel/io/output_file.cpp',
  'cancel/io/source.cpp',
  'cancel/io/timestamps.cpp',
  'cancel/io/track.cpp',
  'cancel/job.cpp',
  'cancel/main.cpp',
  'cancel/options.cpp',
  'cancel/parts.cpp',
  'cancel/pipeline.cpp',
  'cancel/plan.cpp',
  'cancel/progress.cpp',
  'cancel/summary.cpp',
  # The plugin does not export these.
  'audio_format.cpp',
  'timing/stream_align.cpp',
  cpp_pch: 'pch/plugin_pch.h',
  dependencies: [
    gstmpfkf_dep,
    interface_dep,
    gst_audio_dep,
    dependency('gstreamer-app-1.0', include_type: 'system'),
    dependency('gstreamer-pbutils-1.0', include_type: 'system'),
    dependency('threads'),
  ],
  install: true,
  install_rpath: command_root / plugin_install_dir,
)
install_man('cancel/mpfkf-cancel.1')
