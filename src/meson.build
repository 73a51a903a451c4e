fftw_dep = dependency('fftw3f')
# Holds fftwf_make_planner_thread_safe(), and pkg-config does not list it.
fftw_threads_dep = cpp.find_library('fftw3f_threads', dirs: fftw_dep.get_variable('libdir'))

# These let the compiler vectorise square roots, selections and marked sums. Unlike -ffast-math,
# they keep NaN and infinity, and link no code that changes the host's floating-point mode.
engine_args = cpp.get_supported_arguments('-fopenmp-simd', '-fno-math-errno', '-fno-trapping-math')

engine_deps = [fftw_threads_dep, fftw_dep, dependency('threads')]
engine_lib = static_library(
  'mpfkf-engine',
  'align/aligner.cpp',
  'align/correlator.cpp',
  'align/delay_estimator.cpp',
  'align/delay_reader.cpp',
  'align/drift_tracker.cpp',
  'align/reference_history.cpp',
  'align/whitened_frames.cpp',
  'dsp/complex_fft.cpp',
  'dsp/fft.cpp',
  'dsp/simd.cpp',
  'dsp/windowed_spectra.cpp',
  'echo_canceller.cpp',
  'filter/adaptive_path.cpp',
  'filter/bass.cpp',
  'filter/convergence.cpp',
  'filter/far_spectra.cpp',
  'filter/gain_tracker.cpp',
  'filter/kalman_filter.cpp',
  'filter/late_echo.cpp',
  'filter/likeness.cpp',
  'filter/path_filter.cpp',
  'filter/path_state.cpp',
  'filter/process_noise.cpp',
  'filter/subtractor.cpp',
  'meter.cpp',
  'microphone.cpp',
  'output_stage.cpp',
  'settings.cpp',
  'suppress/near_end_detector.cpp',
  'suppress/noise_floor.cpp',
  'suppress/residual_echo.cpp',
  'suppress/suppressor.cpp',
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
