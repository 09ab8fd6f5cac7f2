"""Drive a sampler through the jobs of a run."""
