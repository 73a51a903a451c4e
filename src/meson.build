subdir('engine')
subdir('interface')
subdir('library')
subdir('pipewire')
subdir('training')
if not meson.is_subproject()
  subdir('microphone')
endif
