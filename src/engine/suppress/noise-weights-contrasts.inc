// Written by ./run train, from its held-out calls.
// Removed 13.4 dB, voice kept 17.8 dB, the worst talkers -4.0 dB.
Contrast{1.45F, 0.0F, 0.0F},
// Removed 13.4 dB, voice kept 17.8 dB, the worst talkers -4.0 dB.
Contrast{1.45F, 0.0F, 0.0F},
// Removed 16.3 dB, voice kept 17.0 dB, the worst talkers -5.5 dB.
Contrast{2.0F, -2.0F, 0.0F},
// Removed 18.1 dB, voice kept 16.3 dB, the worst talkers -7.2 dB.
Contrast{2.0F, -3.0F, -3.0F}
