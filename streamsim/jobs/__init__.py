"""What each command does, from a config to files. Python callers and the CLI share it.

pandas, scipy and matplotlib are imported once the config has passed, so an error comes at once.
"""
