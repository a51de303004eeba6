"""The Newton solver that ML, ULS and GLS share, with their discrepancies and extra starts."""
