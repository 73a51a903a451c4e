"""The tests of the commands in tools/."""
