"""Usage: embed.py weights.bin weights.cpp. Writes the source that compiles the weights in."""

import sys
from pathlib import Path

values = ",".join(map(str, Path(sys.argv[1]).read_bytes()))
Path(sys.argv[2]).write_text(f"""#include "suppress/network.h"

std::span<const unsigned char> mpfkf::network_weights() {{
  alignas(64) static const unsigned char kBytes[] = {{{values}}};
  return kBytes;
}}
""")
