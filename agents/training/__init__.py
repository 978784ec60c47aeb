"""Training with stable-baselines3. Apart from `config` and `runs`, this needs the `train` extra."""
