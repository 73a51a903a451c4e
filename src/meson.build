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

weights_sources = []
foreach function, file : {'echo_weights': 'weights.bin', 'noise_weights': 'noise-weights.bin'}
  weights_sources += custom_target(
    input: ['suppress/embed.py', 'suppress' / file],
    output: function + '.cpp',
    command: [find_program('python3', native: true), '@INPUT0@', function, '@INPUT1@', '@OUTPUT@'],
  )
endforeach

engine_deps = [private_fftw_dep, dependency('threads')]
engine_lib = static_library(
  'mpfkf-engine',
  'analysis/channel_analysis.cpp',
  'analysis/levels.cpp',
  'analysis/onsets.cpp',
  'analysis/phat_frames.cpp',
  'analysis/reference_analysis.cpp',
  'analysis/stft.cpp',
  'channel_canceller.cpp',
  'cues.cpp',
  'delay/aligner.cpp',
  'delay/causality.cpp',
  'delay/copy_detector.cpp',
  'delay/delay_estimator.cpp',
  'delay/drift_tracker.cpp',
  'delay/fractional_delay.cpp',
  'delay/gcc_phat.cpp',
  'delay/onset_correlator.cpp',
  'delay/precursor_meter.cpp',
  'delay/room_matcher.cpp',
  'delay/room_prefilter.cpp',
  'delay/speed_check.cpp',
  'delay/tap_profile.cpp',
  'delay/timing_error.cpp',
  'dsp/complex_fft.cpp',
  'dsp/fft.cpp',
  'dsp/simd.cpp',
  'echo_canceller.cpp',
  'filter/adaptive_filter.cpp',
  'filter/declicker.cpp',
  'filter/far_spectra.cpp',
  'filter/filter_state.cpp',
  'filter/gain_tracker.cpp',
  'filter/kalman_filter.cpp',
  'filter/process_noise.cpp',
  'filter/reverb_model.cpp',
  'filter/subtractor.cpp',
  'input/microphone_block.cpp',
  'input/reference_buffer.cpp',
  'input/reference_history.cpp',
  'monitor/echo_likelihood.cpp',
  'monitor/spectral_correlation.cpp',
  'observer.cpp',
  'output/gain_control.cpp',
  'output/high_pass.cpp',
  'output/meter.cpp',
  'output/output_stage.cpp',
  'path_model.cpp',
  'settings.cpp',
  'state/change_detector.cpp',
  'state/echo_state.cpp',
  'suppress/byte_matrix.cpp',
  'suppress/echo_features.cpp',
  'suppress/echo_suppressor.cpp',
  'suppress/gains.cpp',
  'suppress/howl_suppressor.cpp',
  'suppress/network.cpp',
  'suppress/noise_features.cpp',
  'suppress/noise_floor.cpp',
  'suppress/noise_suppressor.cpp',
  'suppress/suppressor.cpp',
  weights_sources,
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
