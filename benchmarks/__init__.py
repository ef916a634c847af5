"""Speed, memory and accuracy, each as a ratio or a figure taken in one run."""
