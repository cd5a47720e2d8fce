"""The questions that every fit answers."""
