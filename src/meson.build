subdir('engine')
subdir('interface')
subdir('library')
if get_option('wheel')
  subdir('python')
  subdir_done()
endif
subdir('pipewire')
subdir('training')
if not meson.is_subproject()
  subdir('microphone')
endif
