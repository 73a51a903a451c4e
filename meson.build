project(
  'mpfkfaec',
  'cpp',
  version: '1.1.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 0.63',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2'],
)

cpp = meson.get_compiler('cpp')

subdir('src')
if get_option('plugin')
  subdir('gst-plugin')
endif

# A project that embeds this one gets the tests only by asking for them.
tests_option = get_option('tests').disable_auto_if(meson.is_subproject())
subdir('tests')
