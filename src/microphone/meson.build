microphone_deps = [builtin_library_dep]
foreach name : ['libpipewire-0.3', 'libpulse-mainloop-glib']
  microphone_deps += dependency(
    name,
    include_type: 'system',
    required: get_option('microphone'),
    disabler: true,
  )
endforeach
microphone = executable(
  'mpfkf-microphone',
  'arguments.cpp',
  'canceller.cpp',
  'choice.cpp',
  'fifo.cpp',
  'main.cpp',
  'pipewire_source.cpp',
  'pulseaudio_source.cpp',
  'routing.cpp',
  'sound_server.cpp',
  dependencies: microphone_deps,
  install: true,
)
if microphone.found()
  install_man('mpfkf-microphone.1')
  # systemd looks in lib only under /usr.
  unit_root = get_option('prefix').startswith('/usr') ? 'lib' : get_option('datadir')
  configure_file(
    input: 'mpfkf-microphone.service.in',
    output: 'mpfkf-microphone.service',
    configuration: {'BINDIR': get_option('prefix') / get_option('bindir')},
    install_dir: unit_root / 'systemd/user',
  )
endif
