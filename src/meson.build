fftw_dep = dependency('fftw3f')
# FFTW has one planner for each process, which takes no lock and keeps a host's settings. So we link
# a copy of our own, under other names and with all else local. That holds in a static build too.
fftw_libdir = fftw_dep.get_variable('libdir')
cpp.find_library('fftw3f', dirs: fftw_libdir, static: true)
fftw_roots = []
fftw_renaming = []
foreach name : ['destroy_plan', 'execute_dft', 'plan_many_dft']
  fftw_roots += '-Wl,--undefined=fftwf_' + name
  fftw_renaming += ['--redefine-sym=fftwf_@0@=mpfkf_@0@'.format(name), '-G', 'mpfkf_' + name]
endforeach
fftw_object = custom_target(
  input: custom_target(
    output: 'fftw.o',
    command: [
      [cpp.cmd_array(), '-r', '-nostdlib', fftw_roots],
      ['-L' + fftw_libdir, '-l:libfftw3f.a', '-o', '@OUTPUT@'],
    ],
  ),
  output: 'private_fftw.o',
  command: [find_program('objcopy'), fftw_renaming, '@INPUT@', '@OUTPUT@'],
)
private_fftw_dep = declare_dependency(
  link_with: static_library('mpfkf-fftw', fftw_object, link_language: 'cpp', pic: true),
  dependencies: fftw_dep.partial_dependency(compile_args: true, includes: true),
)

# These let the compiler vectorise square roots, selections and marked sums. Unlike -ffast-math,
# they keep NaN and infinity, and link no code that changes the host's floating-point mode.
engine_args = cpp.get_supported_arguments('-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math')
# Newer Meson turns on libstdc++'s bounds checks, and no loop with one is vectorised. The builds with
# a sanitizer keep them.
if get_option('b_sanitize') == 'none'
  engine_args += '-U_GLIBCXX_ASSERTIONS'
endif

weights_source = custom_target(
  input: ['suppress/embed.py', 'suppress/weights.bin'],
  output: 'weights.cpp',
  command: [find_program('python3', native: true), '@INPUT@', '@OUTPUT@'],
)

engine_deps = [private_fftw_dep, dependency('threads')]
engine_lib = static_library(
  'mpfkf-engine',
  'delay/aligner.cpp',
  'delay/copy_detector.cpp',
  'delay/fractional_delay.cpp',
  'delay/drift_tracker.cpp',
  'input/reference_history.cpp',
  'cue_maker.cpp',
  'dsp/complex_fft.cpp',
  'dsp/fft.cpp',
  'dsp/simd.cpp',
  'echo_canceller.cpp',
  'echo_model.cpp',
  'state/echo_state.cpp',
  'filter/adaptive_filter.cpp',
  'filter/bass.cpp',
  'filter/far_spectra.cpp',
  'filter/gain_tracker.cpp',
  'filter/filter_bank.cpp',
  'filter/reverb_model.cpp',
  'analysis/levels.cpp',
  'filter/kalman_filter.cpp',
  'filter/filter_state.cpp',
  'filter/process_noise.cpp',
  'filter/declicker.cpp',
  'filter/subtractor.cpp',
  'output/meter.cpp',
  'input/microphone_block.cpp',
  'delay/causality.cpp',
  'observe/decimator.cpp',
  'delay/delay_estimator.cpp',
  'monitor/echo_likelihood.cpp',
  'observe/framer.cpp',
  'delay/room_prefilter.cpp',
  'monitor/spectral_correlation.cpp',
  'observe/observer.cpp',
  'delay/onset_correlator.cpp',
  'delay/gcc_phat.cpp',
  'analysis/phat_frames.cpp',
  'delay/room_matcher.cpp',
  'delay/tap_profile.cpp',
  'output/output_stage.cpp',
  'search_feed.cpp',
  'settings.cpp',
  'suppress/byte_matrix.cpp',
  'suppress/feature_maker.cpp',
  'analysis/stft.cpp',
  'suppress/gains.cpp',
  'suppress/network.cpp',
  'suppress/noise_floor.cpp',
  'suppress/suppressor.cpp',
  weights_source,
  cpp_args: engine_args,
  dependencies: engine_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
engine_dep = declare_dependency(
  link_with: engine_lib,
  include_directories: include_directories('.'),
  dependencies: engine_deps,
)

subdir('training')
