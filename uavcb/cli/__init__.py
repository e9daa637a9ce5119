"""The commands: parse arguments, call down, print. Heavy imports happen inside a command."""
