"""What tools/test runs. Paths are relative to the project's root."""
