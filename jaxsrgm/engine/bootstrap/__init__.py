"""Drawing resamples, and refitting them from starts that the parent fit suggests."""
