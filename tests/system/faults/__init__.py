"""Tests that break the real binary, or what it depends on."""
