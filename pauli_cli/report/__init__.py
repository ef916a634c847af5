"""Results for people: tables, HTML and plots."""
