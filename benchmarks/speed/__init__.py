"""The speed targets, each beside its measurement."""
