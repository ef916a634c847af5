"""The public functions and classes. They work in memory, where `stages` works on files."""
