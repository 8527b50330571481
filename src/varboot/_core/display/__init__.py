"""Text, frames and plots of labelled arrays. They know nothing of where the numbers are from."""
