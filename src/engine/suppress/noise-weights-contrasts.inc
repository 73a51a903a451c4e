// Written by ./run train, from its held-out calls.
// Removed 13.6 dB, voice kept 17.7 dB, the worst talkers -5.2 dB.
Contrast{1.45F, 0.0F, 0.0F},
// Removed 14.7 dB, voice kept 17.3 dB, the worst talkers -5.7 dB.
Contrast{2.5F, -1.0F, 0.0F},
// Removed 15.9 dB, voice kept 17.0 dB, the worst talkers -6.5 dB.
Contrast{2.5F, -2.0F, 0.0F},
// Removed 17.9 dB, voice kept 16.3 dB, the worst talkers -8.2 dB.
Contrast{2.0F, -3.0F, 0.0F}
