"""Other libraries' matrices and sums as our own values, and back."""
