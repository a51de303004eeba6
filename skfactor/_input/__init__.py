"""From what users pass to numeric arrays, with errors that name the column."""
