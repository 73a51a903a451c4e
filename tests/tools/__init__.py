"""The commands of ./run that demonstrate and measure."""
