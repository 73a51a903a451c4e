"""Each way of installing the plugin, from a clone."""
