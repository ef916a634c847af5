"""Each command's work from file to file: open the input, call the numerics, write the output."""
