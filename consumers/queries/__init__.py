"""Answers that the commands and the console both give, from the topics."""
