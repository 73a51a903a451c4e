"""Usage: embed.py FUNCTION weights.bin weights.cpp. Writes the source that compiles them in."""

import sys
from pathlib import Path

values = ",".join(map(str, Path(sys.argv[2]).read_bytes()))
Path(sys.argv[3]).write_text(f"""#include "suppress/network.h"

std::span<const unsigned char> mpfkf::{sys.argv[1]}() {{
  alignas(64) static const unsigned char kBytes[] = {{{values}}};
  return kBytes;
}}
""")
