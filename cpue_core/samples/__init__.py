"""From rows to the samples that the models see."""
