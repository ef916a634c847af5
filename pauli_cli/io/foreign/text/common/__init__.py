"""What all three kinds of text share: lines, numbers, tokens, titles and the names of fields."""
