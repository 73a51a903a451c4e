"""./run demo: one recording through gst-launch-1.0."""
