"""What a fit says of itself: its parameters, notes, checks, residuals, held-out scores and summary."""
