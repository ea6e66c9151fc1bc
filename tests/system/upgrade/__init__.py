"""The last release and this build, side by side."""
