"""Share the chunks of a run among threads or machines, and keep what they return."""
