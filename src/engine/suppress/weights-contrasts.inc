// Written by ./run train, from its held-out calls.
// Removed 21.5 dB, voice kept 15.6 dB, the worst talkers -4.1 dB.
Contrast{2.5F, -1.0F, -6.0F}
