"""Doubts about the data. Each names the column or row and the remedy, and changes nothing."""
