"""Which trips could have caught the target."""
