"""The demonstration: a simulated Papandayan, served over SeedLink to the real service."""
