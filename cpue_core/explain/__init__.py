"""Questions asked of a finished run: residuals, influence, sensitivity and trust."""
