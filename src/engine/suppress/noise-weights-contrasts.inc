// Written by ./run train, from its held-out calls.
// Removed 13.0 dB, voice kept 18.0 dB, the worst talkers -4.0 dB.
Contrast{1.45F, 0.0F, 0.0F},
// Removed 14.4 dB, voice kept 17.6 dB, the worst talkers -4.6 dB.
Contrast{2.0F, -1.0F, 0.0F},
// Removed 15.9 dB, voice kept 17.2 dB, the worst talkers -5.4 dB.
Contrast{2.0F, -2.0F, 0.0F},
// Removed 18.0 dB, voice kept 16.3 dB, the worst talkers -7.4 dB.
Contrast{2.0F, -3.0F, -6.0F}
