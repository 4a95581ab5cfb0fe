"""Maximum likelihood for models and laws, made for refitting on one window after another."""
