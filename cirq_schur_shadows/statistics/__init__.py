"""From values to estimates: averages, error bars and arithmetic. No quantum mechanics."""
