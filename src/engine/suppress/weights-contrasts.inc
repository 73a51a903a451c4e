// Written by ./run train, from its held-out calls.
// Removed 22.0 dB, voice kept 15.4 dB, the worst talkers -4.2 dB.
Contrast{2.0F, -1.0F, -6.0F}
