"""How well a fit describes the samples, and why the index differs from the nominal."""
