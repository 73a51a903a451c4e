// Written by ./run train, from its held-out calls.
// Removed 21.7 dB, voice kept 17.6 dB, the worst talkers -4.0 dB.
Contrast{1.45F, 0.5F, -2.5F},
// Removed 23.6 dB, voice kept 17.4 dB, the worst talkers -4.8 dB.
Contrast{1.45F, 0.0F, -4.0F},
// Removed 25.7 dB, voice kept 17.0 dB, the worst talkers -5.9 dB.
Contrast{1.45F, -1.0F, -2.5F},
// Removed 28.4 dB, voice kept 16.3 dB, the worst talkers -7.7 dB.
Contrast{1.45F, -2.0F, -2.5F}
