"""Which bit string each row gets, and what fills the other strings."""
