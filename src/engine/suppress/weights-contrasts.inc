// Written by ./run train, from its held-out calls.
// Removed 22.3 dB, voice kept 15.9 dB, the worst talkers -4.7 dB.
Contrast{2.0F, -2.0F, -3.0F}
