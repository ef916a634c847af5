"""IBM's hardware: the account, what a run costs, its jobs, and their record on disk."""
