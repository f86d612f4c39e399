"""A seeded simulation study of bias and coverage."""
