"""What is asked and what is answered: the channel, the objective, the limits, the solution."""
