"""Audio, rooms and measures for the tests and the commands."""
