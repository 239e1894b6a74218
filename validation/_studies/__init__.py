"""Each study is a module in one of the four folders, whose `run(lab)` gives a section of the report."""
