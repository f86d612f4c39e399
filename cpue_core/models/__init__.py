"""Every model is η = Xβ + Zu + offset, with u ~ N(0, Q⁻¹) and catch ~ family(η).

Terms give X, random blocks give Z and Q, a family gives the likelihood, and a rule picks the terms. This layer knows
nothing of files or settings.
"""
