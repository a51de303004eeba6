"""The Newton solver that ML, ULS and GLS share, and its discrepancies."""
