"""Reading OpenQASM 2 and 3. Only tested constructs are read, and the rest is refused by name."""
