spa_dep = dependency(
  'libspa-0.2',
  include_type: 'system',
  required: get_option('pipewire').disable_auto_if(meson.is_subproject()),
  disabler: true,
)
spa_plugin = shared_module(
  'spa-aec-mpfkf',
  'aec_plugin.cpp',
  dependencies: [builtin_library_dep, spa_dep],
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'aec_plugin.map',
  link_depends: 'aec_plugin.map',
  override_options: ['cpp_std=c++20'],
  install: true,
  install_dir: get_option('libdir') / 'spa-0.2/aec',
)
if spa_dep.found()
  setup_dir = get_option('datadir') / 'mpfkf'
  install_data('link-reference.lua', install_dir: setup_dir)
  configure_file(
    input: '60-mpfkf-echo-cancel.conf.in',
    output: '60-mpfkf-echo-cancel.conf',
    configuration: {'SCRIPT': get_option('prefix') / setup_dir / 'link-reference.lua'},
    install_dir: setup_dir,
  )
endif
