"""Reports as a page with figures and tables, on the studies or on a user's own runs."""
