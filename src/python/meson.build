# The package reaches the library through ctypes, so one wheel serves every Python on a platform.
# But an older meson-python would label that wheel as for any platform, so there it is for one Python.
python = import('python').find_installation()
backend = run_command(python, '-c', 'import mesonpy; print(mesonpy.__version__)', check: false)
python.install_sources(
  'mpfkf/__init__.py',
  'mpfkf/_audio.py',
  'mpfkf/_canceller.py',
  'mpfkf/_library.py',
  'mpfkf/_path_file.py',
  'mpfkf/py.typed',
  '../../LICENSE',
  pure: backend.stdout().strip().version_compare('>= 0.17'),
  subdir: 'mpfkf',
)
