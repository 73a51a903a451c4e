// Written by ./run train, from its held-out calls.
// Removed 13.5 dB, voice kept 18.0 dB, the worst talkers -3.4 dB.
Contrast{1.45F, 0.0F, 0.0F},
// Removed 14.7 dB, voice kept 17.7 dB, the worst talkers -3.8 dB.
Contrast{2.0F, -1.0F, 0.0F},
// Removed 16.4 dB, voice kept 17.1 dB, the worst talkers -4.8 dB.
Contrast{2.5F, -3.0F, 0.0F},
// Removed 18.4 dB, voice kept 16.3 dB, the worst talkers -6.8 dB.
Contrast{1.0F, -2.0F, 0.0F}
