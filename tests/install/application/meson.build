project('application', 'c')

gstmpfkf_dep = dependency(
  'gstmpfkf',
  fallback: 'mpfkfaec',
  default_options: ['default_library=static'],
)
executable('application', 'main.c', dependencies: gstmpfkf_dep)
